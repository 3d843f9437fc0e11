"""The command line. It holds no rule, and imports what is slow only in the command that needs it."""
