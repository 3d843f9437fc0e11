"""The work of the Inspector and the engineer, which needs no running daemon."""
