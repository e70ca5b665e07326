// The record of discrepancies, each check in detail, the files and the signatures.

#import "style.typ": *
#import "figures.typ": draw

#let record-columns = (26pt, 52pt, 66pt, 1fr)
#let narrow(body) = loosened(body, from: 9)
#let noted(body, note) = if note == none { body } else { body + linebreak() + small(note) }

#let discrepancies(record) = {
  heading(record.title)
  alarms(record.alarms)
  reminders(record.reminders)
  set text(size: 8.4pt)
  let cells = for (index, row) in record.rows.enumerate() {
    let verdict = if row.verdict == none { small(record.noted) } else { badge(row.verdict) }
    (str(index + 1), narrow(row.checks), narrow(row.subjects), noted(row.text, row.note), verdict)
  }
  if cells != none {
    ruled(record.header, columns: (..record-columns, badge-width + 8pt), ..cells)
  } else if record.alarms.len() == 0 {
    block(record.nothing)
  }
}

#let remarks(record) = {
  heading(record.title)
  set text(size: 8.4pt)
  ruled(
    record.header,
    columns: record-columns,
    ..for (index, row) in record.rows.enumerate() {
      let file = if row.file == none { () } else { (row.file.name, digest(row.file.hash)) }
      let lines = (row.text, ..file).filter(line => line != "")
      (str(index + 1), narrow(row.checks), narrow(row.subjects), noted(lines.join(linebreak()), row.note))
    },
  )
}

#let outcome(result) = block(
  width: 100%,
  above: 8pt,
  below: 7pt,
  breakable: false,
  sticky: "background" in result,
  fill: wash,
  inset: (y: 6pt, right: 6pt),
  grid(
    columns: (label-width, 1fr),
    column-gutter: 6pt,
    pad(left: 6pt, badge(result.verdict)),
    small(result.subject) + linebreak() + text(weight: 500, result.summary),
  ),
)

#let check(check) = {
  [#heading(level: 2, check.id + "\u{2002}" + check.title)#anchor(check.id)]
  // The notes are about all subjects. After a single one they cannot be mistaken, and its verdict comes sooner.
  let alone = check.results.len() == 1 and check.others.len() == 0
  block(sticky: true, facts(check.facts + if not alone { check.notes }))
  for result in check.results {
    outcome(result)
    facts(result.facts)
    result.figures.map(draw).join()
    if result.trouble != none { block(small(result.trouble)) }
    text(size: 8pt, facts(if alone { check.notes } + result.background, gap: 7.5pt))
    for seen in result.beside {
      block(above: 8pt, sticky: seen.facts.len() > 0, outcome((verdict: seen.verdict, subject: seen.subject, summary: seen.summary)))
      facts(seen.facts)
      seen.figures.map(draw).join()
      if seen.trouble != none { block(small(seen.trouble)) }
      text(size: 8pt, facts(seen.background, gap: 7.5pt))
    }
  }
  for others in check.others { outcome(others) }
}

#let details(details) = {
  heading(details.title)
  block(sticky: true, small(details.lead))
  set text(size: 8.5pt)
  details.checks.map(check).join()
}

#let captures(record) = {
  heading(record.title)
  block(sticky: true, small(record.lead))
  set text(size: 8pt)
  ruled(record.header, columns: (1fr, auto), align: horizon, ..for row in record.rows { (row.name, digest(row.hash)) })
  record.figures.map(draw).join()
  for note in record.notes { block(small(note)) }
}

#let files(files) = {
  heading(files.title)
  set text(size: 8pt)
  ruled(
    files.header,
    columns: (1fr, auto),
    align: horizon,
    inset: (x: 4pt, y: 3pt),
    ..for row in files.rows {
      (row.name + if row.note != none { h(6pt) + box(text(7pt, muted, row.note)) }, digest(row.hash))
    },
  )
  for note in files.notes { block(above: 6pt, note) }
}

#let signatures(form) = block(breakable: false, above: 18pt, {
  heading(form.title)
  data.self_check
  grid(
    columns: form.roles.map(_ => 1fr),
    column-gutter: 18pt,
    ..form.roles.map(role => {
      block(above: 6pt, strongly(role))
      for field in form.fields {
        block(above: 28pt, width: 100%, stroke: (top: 0.5pt + ink), inset: (top: 3pt), small(field))
      }
    }),
  )
})
