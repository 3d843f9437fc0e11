"""The rules of one line, as one end sees it. Begin with `table`."""
