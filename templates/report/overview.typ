// Page one, and the matrices of verdicts.

#import "style.typ": *

#let verdict-panel(summary) = {
  let look = looks.at(summary.verdict)
  let word = (if summary.sign == none { look.sign } else { summary.sign }) + " " + summary.banner
  block(above: 12pt, grid(
    stroke: (paint: look.colour, thickness: 0.9pt, dash: look.dash),
    columns: (auto, 1fr),
    align: horizon,
    inset: (x: 14pt, y: 9pt),
    fill: (column, _) => if column == 0 and look.solid { look.colour } else { look.tint },
    text(size: 19pt, weight: 700, fill: if look.solid { white } else { look.colour }, word),
    {
      text(size: 10.5pt, weight: 700, summary.tally)
      linebreak()
      summary.coverage
      if summary.reservations != none { linebreak() + small(summary.reservations) }
    },
  ))
}

#let cautions(title, lines) = if lines.len() > 0 {
  let look = looks.inconclusive
  block(width: 100%, stroke: 0.9pt + look.colour, inset: 8pt, {
    block(below: 6pt, text(fill: look.colour, weight: 700, title))
    list(..lines)
  })
}

#let fix(concern) = block(breakable: false, below: 9pt, grid(
  columns: (label-width, 1fr),
  column-gutter: 6pt,
  badge(concern.verdict),
  pad(top: 1pt, {
    link(anchor(concern.id), strongly(concern.heading)) + h(6pt) + text(fill: muted, concern.subjects)
    linebreak() + concern.summary
    if concern.remedy != none {
      let (name, advice) = concern.remedy
      linebreak() + text(weight: 700, fill: accent, name) + h(6pt) + advice
    }
  }),
))

// A long title is set smaller, down to a point, to keep it on one line.
#let fitted-title() = layout(room => {
  let title(size) = text(size: size, weight: 700, data.title)
  let fitting = (19pt, 17pt, 15pt).filter(size => measure(title(size)).width <= room.width)
  title(fitting.at(0, default: 15pt))
})

#let summary(summary) = {
  block(below: 7pt, text(size: 10.5pt, weight: 500, fill: accent, data.kind))
  block(below: 10pt, fitted-title())
  block(below: 9pt, line(length: 100%, stroke: 1.2pt + accent))
  facts(summary.facts, bullets: false, gap: 5.5pt)
  verdict-panel(summary)
  alarms(summary.alarms)
  cautions(summary.disagreements_title, summary.disagreements)
  cautions(summary.loosened_title, summary.loosened)
  reminders(summary.reminders)
  if summary.fixes.len() > 0 {
    heading(summary.fix_first)
    summary.fixes.map(fix).join()
    for more in summary.more_fixes { small(more) }
  }
}

#let check-matrix(matrix, roomy: false) = {
  heading(matrix.title)
  let badges = if matrix.compares { 2 } else { 1 }
  ruled(
    matrix.header,
    columns: (auto, 1.7fr, 1fr, ..(badge-width + 8pt,) * badges, auto),
    align: (left + horizon, left + horizon, left + horizon, ..(center + horizon,) * badges, right + horizon),
    inset: (_, row) => (x: 4pt, y: if row == 0 or roomy { 4.5pt } else { 2.6pt }),
    ..for row in matrix.rows {
      let page = if row.detailed { context link(anchor(row.id), str(locate(anchor(row.id)).page())) }
      (row.id, row.title, small(row.beside), ..(row.verdict, row.seen).slice(0, badges).map(badge), page)
    },
  )
}

#let subject-matrix(matrix) = {
  heading(matrix.title)
  let key = data.verdicts.pairs().map(((verdict, word)) => box(grid(
    columns: 2, column-gutter: 3pt, align: horizon, mark(verdict), word,
  )))
  block(sticky: true, small(key.join(h(12pt))))
  set text(size: 7.5pt)
  for part in matrix.tables {
    let narrow = part.ids.len() > 15
    let upright = part.ids.all(id => id.len() <= if narrow { 3 } else { 4 })
    ruled(
      (matrix.corner, ..part.ids.map(id => if upright { id } else { rotate(-90deg, reflow: true, id) })),
      columns: (1fr, ..part.ids.map(_ => if narrow { 14.5pt } else { 18pt })),
      align: (column, row) => (if column == 0 { left } else { center }) + (if row == 0 { bottom } else { horizon }),
      inset: (x: 0pt, y: 1.8pt),
      ..for (name, cells) in part.rows { (name, ..cells.map(mark)) },
    )
  }
}
