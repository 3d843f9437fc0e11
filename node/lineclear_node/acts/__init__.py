"""One declaration for each act of a Station Master. Begin with `declaration`."""

from lineclear_node.acts import duty, section, train, ending, voice, closing  # noqa: F401, I001  (in the order of --help)
from lineclear_node.acts.declaration import ACTS, COMMANDS

__all__ = ["ACTS", "COMMANDS"]
