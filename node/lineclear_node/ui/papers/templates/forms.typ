// T/A 1425, T/B 1425 and T/1410: black, with cancellations and corrections in red.
#import "common.typ": *
#show: paper

#let item(number, label, value) = (number, label, if value == none { v(8mm) } else { value })

#let form(it) = {
  masthead(
    data.title,
    [Railway: #data.railway \ #it.section],
    [#text(size: 16pt, weight: "bold")[Form #data.form] \ Serial number *#it.serial*],
  )
  let items = it.items
  if it.cancelled != none {
    let times = if it.cancelled == () [Not cancelled] else { text(fill: red, it.cancelled.join("\n")) }
    items.push(([Time cancelled, reasons], times))
  }
  table(
    columns: (7mm, 52mm, 1fr),
    ..items.enumerate(start: 1).map(((number, (label, value))) => item([#number], label, value)).flatten(),
    ..it.remarks.map(((label, value)) => item([], label, value)).flatten(),
    ..it.corrections.map(words => item([], text(fill: red)[Correction], text(fill: red, words))).flatten(),
  )
  let places = it.signatures.map(((label, name)) => sign-here(label, name: name, above: 7mm))
  if places.len() == 1 {
    places.insert(0, if it.mark != none { stamp(it.mark, colour: if it.mark == "Cancelled" { red } else { black }, size: 18pt) })
  }
  block(breakable: false, grid(columns: (1fr, 1fr), column-gutter: 8mm, ..places))
}

#for book in data.books {
  pagebreak(weak: true)
  for it in book {
    // A form is kept on one page, unless it is longer than a page.
    let may-be-long = json.encode(it, pretty: false).len() > 2000
    let whole = form(it)
    context block(breakable: may-be-long and not fits-a-page(whole), below: 10mm, whole)
  }
}
