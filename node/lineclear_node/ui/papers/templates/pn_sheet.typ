// A Private Number sheet. It is never given a number that has not been used.
#import "common.typ": *
#show: paper

#masthead(data.title, [*#data.station*, #data.railway], text(size: 16pt, weight: "bold")[Sheet #data.sheet])
#data.summary
#for note in data.notes { par(text(fill: red, weight: "bold", note)) }

#let place-of(position, number, words) = table.cell(breakable: false, grid(
  columns: (8mm, 11mm, 1fr),
  align: horizon,
  text(size: 8pt, position), number, text(size: 9pt, words),
))

#let scored(number) = box({
  text(size: 18pt, weight: "bold", number)
  place(horizon + left, dx: -1mm, dy: 2mm, line(end: (8.5mm, -4mm), stroke: 0.9pt + red))
})

#let used(it) = if it.number == none {
  place-of(it.position, none, [Scored out. Its entry is not in this register.])
} else {
  let remark = if it.remark != none { text(fill: red, it.remark) }
  let train = if it.train != none [#strong(fitted(it.train, 36mm)) (#it.far)]
  place-of(it.position, scored(it.number), (train, remark, it.when).filter(part => part != none).join(linebreak()))
}

#table(
  columns: (1fr,) * 3,
  align: horizon,
  ..data.places.map(used),
  ..data.hidden.map(position => place-of(position, rect(width: 7mm, height: 6mm, fill: luma(205)), [Not used])),
)
