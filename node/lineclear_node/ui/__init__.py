"""The interfaces: the API, the command line, the desk and the papers. They hold no rule."""
