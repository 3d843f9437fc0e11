"""One declaration for each act of a Station Master."""
