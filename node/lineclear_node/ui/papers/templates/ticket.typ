// T/C 1425 and T/D 1425: blue on white, with a watermark arrow (GR 14.25).
#import "common.typ": *

#let live = data.void == none
#let arrow = rotate(if data.direction == "Up" { 0deg } else { 180deg }, polygon(
  fill: rgb("#dfe7f8"),
  ..((55, 0), (110, 62), (76, 62), (76, 150), (34, 150), (34, 62), (0, 62)).map(((x, y)) => (x * 0.8mm, y * 0.8mm)),
))
#show: paper.with(
  ink: blue,
  background: place(top + center, dy: 36mm, arrow),
  foreground: if not live {
    place(top + center, dy: 135mm, rotate(-25deg, stamp(data.void.mark, colour: red.transparentize(45%), size: 80pt)))
  },
)

#let big(body) = text(size: 16pt, weight: "bold", body)
#let qr(svg) = image(bytes(svg), format: "svg", width: 92mm)

#let head(copy) = {
  masthead(
    [Paper Line Clear Ticket: #data.direction],
    [Railway: #data.railway],
    [#big[Form #data.form] \ Serial number *#data.serial*],
  )
  stamp(copy, colour: blue, size: 11pt)
  if data.reprint > 0 {
    h(1em)
    stamp([REPRINT #data.reprint], colour: blue, size: 11pt)
    if live [#h(0.6em) Printed before under this serial number. Take back every earlier printing.]
  }
}

#let particulars = table(
  columns: (46mm, 1fr),
  align: horizon,
  [Reason for issue], data.reason,
  [From the Station Master of], strong(data.from),
  [To the Loco Pilot of train], [#big[#data.train #data.direction] \ #data.description],
  table.cell(colspan: 2, inset: (y: 7pt), text(size: 13pt, if live [
    The line is clear and you are authorised to proceed on the #data.line line to \ #big(data.to)
  ] else [
    It was made out for the #data.line line to *#data.to*. Do not proceed on it.
  ])),
  [Line Clear obtained], data.obtained,
  [Private Number], [in figures #big(data.pn) #h(2em) in words #big(data.pn_words)],
  ..if data.crossing != none { ([To cross train], data.crossing) },
)

#let signals = {
  if live [
    You are authorised to pass the signals below at ON, at no more than *15 km/h* (fifteen kilometres an hour)
    over points. Where a signal protects points, obey the hand signals.
  ]
  table(
    columns: (46mm, 1fr, 1.3fr, 1.5fr),
    table.header(..(
      [Signal], [Signal number], [Points set, clamped and padlocked],
      [Interlocked level crossing gates: see that they are closed],
    ).map(title => text(size: 9pt, weight: "bold", title))),
    ..data.signals.map(((name, ..cells)) => (name, ..cells.map(cell => fitted(cell, 30mm)))).flatten(),
  )
  if live and not data.signals_entered {
    text(size: 9pt)[No signal is entered in the register. The Station Master writes in, and initials, any to be passed.]
  }
}

#let master-signs = [
  #sign-here([Station Master's signature], name: data.master)
  #grid(
    columns: (1fr, 1fr),
    column-gutter: 5mm,
    sign-here([Date and time]),
    rect(width: 100%, height: 19mm, stroke: (paint: blue, thickness: 0.5pt, dash: "dashed"), text(size: 9pt)[Station stamp]),
  )
]
#let pilot-signs = [#sign-here([Loco Pilot's signature]) #sign-here([Date and time])]

#let about-the-code = text(size: 8.5pt)[
  #if data.both_signed [
    The code holds both Station Masters' signatures.
  ] else [
    *Line Clear came by telephone: the code holds this station's signature only.*
  ]
  Check it with “lineclear verify-ticket”. It cannot know of a later cancellation.
]

#let copy(name, foot) = {
  head(name)
  particulars
  signals
  block(breakable: false)[Made out at #data.made. *Not valid until signed and stamped.* #foot]
}

#let without-code(name, note) = copy(name, [
  #grid(columns: (1fr, 1fr), column-gutter: 10mm, master-signs, pilot-signs)
  #note
])

#let pilots-copy = context {
  let count = data.codes.len()
  let with-code = copy([Loco Pilot's copy], grid(
    columns: (1fr, auto),
    column-gutter: 5mm,
    master-signs + pilot-signs + v(3mm) + about-the-code,
    qr(data.codes.first()),
  ))
  if count == 1 and fits-a-page(with-code) { return with-code }
  without-code([Loco Pilot's copy])[The sheet of codes that follows belongs to this copy.]
  for codes in data.codes.enumerate(start: 1).chunks(2) {
    pagebreak()
    head[Loco Pilot's copy: codes]
    par(about-the-code)
    for (number, svg) in codes { align(center)[#qr(svg) Code #number of #count] }
  }
}

#if live {
  pilots-copy
  pagebreak()
  without-code([Station record])[
    Keep this copy at the station, with the Loco Pilot's signature on it. If the ticket is cancelled, take
    back his copy and attach it here.
  ]
} else {
  head[Record copy]
  block(stroke: 2pt + red, inset: 8pt, width: 100%, text(fill: red)[
    #big[#data.void.mark: not an authority to proceed] \ #data.void.why
  ])
  particulars
  if data.signals_entered { signals }
  [Made out by #data.master at #data.made.]
}
