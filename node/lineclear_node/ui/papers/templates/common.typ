// What every paper shares. `data` is JSON: its strings are shown, and never evaluated.
#let data = json(bytes(sys.inputs.data))

#let blue = rgb("#10308c")
#let red = rgb("#d01818")

// A long word may break anywhere, so that no name runs out of its box or off the page.
#let breakable(word) = word.text.clusters().chunks(4).map(array.join).join(box())

// In a narrow column a shorter word may have to break too.
#let fitted(words, width) = words.split(" ").map(word => if word.len() < 6 { word } else {
  context if measure(word).width > width { breakable([#word]) } else { word }
}).join(" ")

#let paper(ink: black, background: none, foreground: none, body) = {
  set document(title: data.name)
  set text(font: "Mukta", size: 10.5pt, fill: ink, ligatures: false, top-edge: 0.8em, bottom-edge: -0.2em)
  set smartquote(enabled: false)
  set par(leading: 0.25em, spacing: 0.6em)
  set table(stroke: 0.5pt + ink, inset: (x: 5pt, y: 4pt))
  set line(stroke: 0.5pt + ink)
  show regex("\S{21,}"): breakable
  set page(
    paper: "a4",
    margin: (x: 16mm, top: if data.practice { 19mm } else { 14mm }, bottom: 22mm),
    background: background,
    foreground: foreground,
    header: if data.practice {
      align(center, box(stroke: 1.2pt + ink, inset: (x: 10pt, y: 3pt))[*PRACTICE* · not for a real train])
    },
    footer: context {
      set text(size: 8pt)
      line(length: 100%)
      grid(
        columns: (1fr, auto),
        column-gutter: 1em,
        [
          *lineclear is not a means approved by the Commissioner of Railway Safety, and this is not a
          prescribed printed form.* \
          #data.name. Printed at #data.printed from the verified register, up to entry #data.through.
        ],
        [Page #counter(page).display("1 of 1", both: true)],
      )
    },
  )
  body
}

// Needs a context.
#let fits-a-page(body) = measure(body, width: 178mm).height <= 255mm

#let masthead(title, under, corner) = grid(
  columns: (1fr, auto),
  column-gutter: 1em,
  [#text(size: 17pt, weight: "bold", title) \ #under],
  align(right, corner),
)

#let stamp(word, colour: red, size: 14pt) = box(
  stroke: 1.5pt + colour,
  inset: (x: 7pt, y: 3pt),
  text(fill: colour, size: size, weight: "bold", word),
)

#let sign-here(label, name: none, above: 9mm) = block(breakable: false, width: 100%)[
  #v(above)
  #line(length: 100%)
  #v(-0.3em)
  #text(size: 9pt)[#label#if name != none [ (#name)]]
]
