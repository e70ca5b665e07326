// Charts, timelines and tables. A chart's positions come as shares of its plot, from the lower left.

#import "style.typ": *

#let plot-height = 84pt
#let tick-size = 7pt
#let pens = (
  (paint: accent, dash: none),
  (paint: rgb("#c2641a"), dash: "densely-dashed"),
  (paint: rgb("#2f7d5b"), dash: "densely-dotted"),
  (paint: ink, dash: "dash-dotted"),
)
#let band-looks = (
  (fill: rgb("#e9eef3"), stroke: (y: (paint: muted, thickness: 0.5pt, dash: "dashed"))),
  (fill: rgb("#b4cbe0"), stroke: (y: 0.4pt + accent)),
)
#let gap-fills = (rgb("#dc9a96"), rgb("#e8d29a"))
#let limit-pens = ("dashed", "dash-dotted", "dotted").map(dash => (paint: red, thickness: 0.8pt, dash: dash))

#let nth(options, index) = options.at(calc.rem(index, options.len()))
#let line-pen(index) = (..nth(pens, index), thickness: 1pt, join: "round")
#let dot-pen(index, size) = (
  paint: nth(pens, index).paint,
  thickness: size * nth((1, 0.5), index), // small enough not to hide the series beneath
  cap: nth(("round", "square"), index),
)

// Dots are strokes of no length, so that thousands of them are one path.
#let dots(points, pen) = curve(
  stroke: pen,
  ..for point in points { (curve.move(point), curve.line((0.01pt, 0pt), relative: true)) },
)

#let plot(chart, width) = box(width: width, height: plot-height, {
  let across(share) = share * width
  let down(share) = (1 - share) * plot-height
  let at(point) = (across(point.at(0)), down(point.at(1)))
  let level(share, pen) = place(dy: down(share), line(length: width, stroke: pen))

  for (index, band) in chart.bands.enumerate() {
    let height = calc.max(down(band.low) - down(band.high), 1pt)
    place(dy: down(band.high), rect(width: width, height: height, ..nth(band-looks, index)))
  }
  for (share, name) in chart.y.ticks {
    level(share, hairline)
    place(right + horizon, dx: -width - 4pt, dy: down(share) - plot-height / 2, text(tick-size, muted, name))
  }
  for (index, gaps) in chart.gaps.enumerate() {
    for (start, end) in gaps.ranges {
      let shown = calc.max(across(end - start), 1.5pt)
      place(dx: across(start + end) / 2 - shown / 2, rect(width: shown, height: 100%, fill: nth(gap-fills, index)))
    }
  }
  for (share, name) in chart.x.ticks {
    place(dx: across(share), dy: plot-height, line(angle: 90deg, length: 2.5pt, stroke: 0.5pt + muted))
    place(center, dx: across(share) - width / 2, dy: plot-height + 4pt, text(tick-size, muted, name))
  }
  level(0, 0.6pt + muted)
  for (index, limit) in chart.limits.enumerate() { level(limit.at, nth(limit-pens, index)) }
  for (index, series) in chart.series.enumerate() {
    let path = for run in series.lines { (curve.move(at(run.first())), ..run.slice(1).map(at).map(curve.line)) }
    if path != none { place(curve(stroke: line-pen(index), ..path)) }
    let size = if series.dots.len() > 200 { 1.8pt } else { 3.6pt }
    if series.dots.len() > 0 { place(dots(series.dots.map(at), dot-pen(index, size))) }
  }
  if chart.empty != none { place(center + horizon, box(fill: white, inset: 3pt, small(chart.empty))) }
})

#let legend(chart) = {
  let entry(sample, name) = box(box(width: 14pt, height: 6pt, sample) + h(3pt) + name)
  let stroked(pen) = place(horizon, line(length: 100%, stroke: pen))
  let filled(..look) = rect(width: 100%, height: 100%, ..look)
  let entries = (
    ..chart.series.enumerate().map(((index, series)) => entry(
      if series.dotted { place(dots(((9pt, 3pt),), dot-pen(index, 3.6pt))) } else { stroked(line-pen(index)) },
      series.name,
    )),
    ..chart.bands.enumerate().map(((index, band)) => entry(filled(..nth(band-looks, index)), band.name)),
    ..chart.limits.enumerate().map(((index, limit)) => entry(stroked(nth(limit-pens, index)), limit.name)),
    ..chart.gaps.enumerate().map(((index, gaps)) => entry(filled(fill: nth(gap-fills, index)), gaps.name)),
  )
  text(size: 7.5pt, entries.join(h(10pt)))
}

#let chart(figure) = layout(room => {
  let widths = figure.y.ticks.map(((_, name)) => measure(text(tick-size, name)).width)
  let margin = calc.max(26pt, ..widths) + 6pt
  stack(
    text(tick-size, muted, figure.y.label),
    5pt,
    pad(left: margin, plot(figure, room.width - margin - 14pt)),
    14pt,
    pad(left: margin, right: 14pt, align(center, text(tick-size, muted, figure.x.label))),
    5pt,
    legend(figure),
  )
})

// Time runs down. Each actor has a line, with a dot for each thing that it did.
#let timeline(figure) = if figure.events.len() > 0 {
  set text(size: 8pt)
  let event-cell(event) = {
    let dot = if event.wrong { rect(width: 5pt, height: 5pt, fill: red) } else { circle(radius: 2.5pt, fill: accent) }
    place(dx: -10.5pt, dy: 1.5pt, dot)
    if event.wrong { text(fill: red, weight: 700, event.what) } else { event.what }
  }
  grid(
    columns: (40pt, ..figure.actors.map(_ => 1fr)),
    inset: (column, _) => if column == 0 { (right: 9pt, y: 2.5pt) } else { (x: 8pt, y: 2.5pt) },
    align: (column, _) => if column == 0 { right } else { left },
    stroke: (column, _) => if column > 0 { (left: 0.7pt + rgb("#aab4bf")) },
    grid.header(text(tick-size, muted, figure.clock), ..figure.actors.map(actor => text(muted, weight: 500, actor))),
    ..for event in figure.events {
      let cells = range(figure.actors.len()).map(actor => if actor == event.actor { event-cell(event) })
      (text(fill: muted, event.at), ..cells)
    },
  )
}

#let data-table(figure) = {
  set text(size: if figure.header.len() > 8 { 6.8pt } else { 7.8pt })
  // With many columns, Typst shares out the width more fairly than fractions would.
  let stretching = figure.wide.map(wide => figure.header.len() <= 6 and (wide or true not in figure.wide))
  ruled(
    figure.header,
    columns: stretching.map(stretches => if stretches { 1fr } else { auto }),
    inset: (x: 4pt, y: 2.5pt),
    align: figure.numeric.map(numeric => if numeric { right } else { left }),
    ..figure.rows.flatten(),
  )
}

#let shaded-grid(figure) = {
  set text(size: 6.5pt)
  let fills = (pass: rgb("#e3f0e8"), fail: red, inconclusive: rgb("#e8d29a"))
  let shaded((value, verdict)) = grid.cell(
    fill: if verdict != none { fills.at(verdict) },
    if verdict == "fail" { text(fill: white, weight: 700, value) } else { value },
  )
  grid(
    columns: (auto, ..figure.header.slice(1).map(_ => 1fr)),
    gutter: 0.8pt,
    inset: (x: 1.5pt, y: 2.5pt),
    align: center,
    grid.header(..figure.header.map(name => text(fill: muted, name))),
    ..figure.rows.zip(figure.verdicts).map(((row, verdicts)) => row.zip(verdicts).map(shaded)).flatten(),
  )
}

#let draw(figure) = {
  let rows = figure.at("rows", default: figure.at("events", default: ())).len()
  let indent = if figure.kind in ("table", "grid") and figure.header.len() > 4 { 0pt } else { label-width + 6pt }
  block(breakable: rows > 15, above: 12pt, below: 11pt, width: 100%, inset: (left: indent), {
    block(sticky: true, below: 5pt, text(size: 8.3pt, weight: 700, figure.title))
    (chart: chart, timeline: timeline, table: data-table, grid: shaded-grid).at(figure.kind)(figure)
    if figure.caption != none { block(above: 5pt, text(size: 7.5pt, fill: muted, figure.caption)) }
  })
}
