// The evidence report. mtkit supplies data.json and the two attachments; see docs/evidence.md.

#import "style.typ": *
#import "overview.typ"
#import "record.typ"

// The seal is a placeholder that mtkit replaces with the file's checksum.
#set document(title: data.title + " – " + data.kind, author: data.owner, keywords: data.seal)
#for (name, description) in data.attached {
  pdf.attach(name + ".json", relationship: "data", mime-type: "application/json", description: description)
}

#set text(
  font: data.font,
  fallback: false,
  size: 9pt,
  fill: ink,
  top-edge: 0.82em,
  bottom-edge: -0.1em,
  ..if data.language == "en" { (lang: "en") } else { (lang: "zh", region: "TW") },
)
#set par(leading: 0.52em, spacing: 0.9em)
#set list(marker: text(fill: muted, "–"), body-indent: 4pt)

#show: loosened
#show regex("`mtkit [a-z -]+`"): command => text(font: "DejaVu Sans Mono", size: 0.9em, command.text.trim("`"))

#show heading.where(level: 1): title => block(above: 16pt, below: 7pt, sticky: true, {
  text(size: 11.5pt, weight: 700, fill: accent, title.body)
})
#show heading.where(level: 2): title => block(
  above: 16pt,
  below: 7pt,
  width: 100%,
  sticky: true,
  stroke: (top: 0.7pt + ink),
  inset: (top: 6pt),
  text(size: 10.5pt, weight: 700, title.body),
)

#let shortened(name, most: 26) = {
  let letters = name.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most).join() + "…" } else { letters.join() }
}

#set page(
  paper: "a4",
  margin: (x: 19mm, top: if data.mark == none { 21mm } else { 27mm }, bottom: 20mm),
  header-ascent: 14pt,
  header: context {
    set text(size: 7.5pt, fill: muted)
    if data.mark != none {
      let mark = align(center, text(ink, strongly(data.mark)))
      block(width: 100%, below: 5pt, fill: wash, stroke: (y: 0.6pt + ink), inset: 3.5pt, mark)
    }
    if here().page() > 1 {
      grid(columns: (1fr, auto), column-gutter: 12pt, shortened(data.owner), data.title + h(8pt) + data.date)
    }
  },
  footer: context {
    set text(size: 7.2pt, fill: muted)
    let pages = counter(page).display("1 / 1", both: true)
    block(stroke: (top: hairline), inset: (top: 5pt), {
      grid(columns: (1fr, auto, auto), column-gutter: 14pt, data.self_check, data.footer, text(ink, pages))
    })
  },
)

#overview.summary(data.summary)
#overview.check-matrix(data.checks, roomy: data.summary.fixes.len() == 0)
#let faultless = data.discrepancies.rows.len() + data.discrepancies.alarms.len() == 0
#if faultless { record.discrepancies(data.discrepancies) }
// An overview that fills most of page one has that page to itself.
#block(height: 0pt, spacing: 0pt) <overview-end>
#context {
  let end = locate(<overview-end>).position()
  if end.page == 1 and end.y > 170mm { pagebreak(weak: true) }
}
#if not faultless { record.discrepancies(data.discrepancies) }
#if data.remarks != none { record.remarks(data.remarks) }
#if data.subjects != none { overview.subject-matrix(data.subjects) }
#if data.captures != none { record.captures(data.captures) }
#record.details(data.details)
#record.files(data.files)
#record.signatures(data.signatures)
