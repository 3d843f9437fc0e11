// A day of the Train Signal Register.
#import "common.typ": *
#show: paper

#masthead(data.title, [*#data.station*, #data.railway], text(size: 16pt, weight: "bold", data.day))
#data.section

#set text(size: 9.5pt)

#let cells(row) = {
  let words = if row.struck_by == () { row.words } else [
    #strike(stroke: 0.6pt, row.words) \ *Struck through: see entry #row.struck_by.join(", ").*
  ]
  let ink = if row.red { red } else { black }
  (row.n, row.clock, fitted(row.section, 18mm), fitted(row.by, 31mm), words).map(cell => text(fill: ink, cell))
}

// A line is drawn across at a change of duty, and both Station Masters sign (SR 14.07.2).
#let duty-line(row) = (
  table.cell(colspan: 5, stroke: (top: none, bottom: 1.8pt + black), align: right, inset: (top: 9pt, bottom: 3pt))[
    #grid(columns: (62mm,) * row.duty.len(), column-gutter: 8mm, align: left, ..row.duty.map(sign-here.with(above: 2mm)))
  ],
)

#if data.rows == () [No entry was made on this day.] else {
  table(
    columns: (auto, auto, 21mm, 34mm, 1fr),
    stroke: (x: none, y: 0.3pt + luma(150)),
    inset: (x: 4pt, y: 3pt),
    table.header(..([Entry], [Time], [Section], [By], [Particulars]).map(strong), table.hline(stroke: 0.8pt)),
    ..data.rows.map(row => cells(row).map(table.cell.with(breakable: false)) + if row.duty != () { duty-line(row) } else { () }).flatten(),
  )
  if data.closed { line(length: 100%, stroke: 1.5pt + red) } else [The day is not over: later entries are not here.]
}
