// Colours, and the pieces that every part of the report uses. All wording comes from data.json.

#let data = json("data.json")

#let ink = rgb("#1c2430")
#let muted = rgb("#59636f")
#let accent = rgb("#1d4e79")
#let hairline = 0.4pt + rgb("#cdd3da")
#let wash = rgb("#f2f4f7")
#let red = rgb("#a32020")

// Each verdict has its own sign and outline, so that none depends on colour.
#let looks = (
  pass: (sign: "✓", colour: rgb("#1b6b3f"), tint: rgb("#eef7f1"), solid: false, dash: none),
  fail: (sign: "×", colour: red, tint: rgb("#fbf0ef"), solid: true, dash: none),
  inconclusive: (sign: "?", colour: rgb("#8a5a00"), tint: rgb("#fdf6e6"), solid: false, dash: "densely-dashed"),
  error: (sign: "!", colour: rgb("#563a80"), tint: rgb("#f4f0fa"), solid: true, dash: none),
  not_run: (sign: "○", colour: muted, tint: white, solid: false, dash: "dotted"),
)

#let small(body) = text(size: 8pt, fill: muted, body)
#let strongly(body) = text(weight: 700, body)
#let digest(hash) = text(font: "DejaVu Sans Mono", size: 6.8pt, hash)

// A file name or an address can be longer than its column. It may break after punctuation, or else anywhere.
#let loosened(body, from: 16) = {
  show regex("[!-~\p{Latin}\p{Greek}\p{Cyrillic}]{" + str(from) + ",}"): word => {
    let pieces = word.text.matches(regex("[^._/-]{1,12}(?:[._/-]|$)|.{1,6}"))
    pieces.map(piece => piece.text).join(h(0.01pt)) // a space of no width would be dropped
  }
  body
}

#let plate(verdict, body, ..size) = {
  let look = looks.at(verdict)
  box(
    fill: if look.solid { look.colour } else { look.tint },
    stroke: (paint: look.colour, thickness: 0.6pt, dash: look.dash),
    radius: 2pt,
    ..size,
    align(center + horizon, text(size: 7.2pt, weight: 700, fill: if look.solid { white } else { look.colour }, body)),
  )
}

#let badge-width = if data.language == "en" { 68pt } else { 50pt }
#let badge(verdict) = plate(verdict, width: badge-width, height: 11pt, {
  looks.at(verdict).sign + " " + data.verdicts.at(verdict)
})

// In a field of many passes, only the others get a plate.
#let mark(verdict) = {
  if verdict == "not_needed" { return text(fill: muted, "–") }
  let look = looks.at(verdict)
  if verdict != "pass" { return plate(verdict, look.sign, width: 8.5pt, height: 8.5pt) }
  box(height: 8.5pt, align(horizon, text(fill: look.colour, look.sign)))
}

#let label-width = if data.language == "en" { 76pt } else { 58pt }

// Rows of a label and its lines.
#let facts(rows, bullets: true, gap: 5.5pt) = if rows.len() > 0 { grid(
  columns: (label-width, 1fr),
  column-gutter: 6pt,
  row-gutter: gap,
  ..for (name, lines) in rows {
    let body = if bullets and lines.len() > 1 { list(..lines) } else { lines.join(linebreak()) }
    (text(fill: muted, name), body)
  },
) }

#let ruled(header, ..arguments) = table(
  stroke: (_, row) => (bottom: if row == 0 { 0.7pt + ink } else { hairline }),
  inset: (x: 4pt, y: 4pt),
  table.header(..header.map(name => text(size: 7.8pt, weight: 500, fill: muted, name))),
  ..arguments,
)

#let alarms(lines) = if lines.len() > 0 {
  block(width: 100%, stroke: 1.4pt + red, inset: 8pt, text(fill: red, weight: 700, {
    list(marker: "⚠", ..lines)
  }))
}

#let reminders(lines) = if lines.len() > 0 {
  block(width: 100%, stroke: 0.6pt + muted, inset: 8pt, list(..lines))
}

// Where a check's detail starts.
#let anchor(id) = label("check:" + id)
