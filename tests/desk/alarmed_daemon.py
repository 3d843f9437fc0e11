"""A daemon that also raises the alarm which the file `alarm.txt` in its folder holds: as urgent, and not."""

import sys
from pathlib import Path
from string import Formatter

from lineclear_node.text import alarms
from lineclear_node.ui.cli.main import main
from lineclear_protocol.phrase import say

_of_sheets = alarms.of_sheets


def of_sheets_and_the_file(ledger):
    yield from _of_sheets(ledger)
    file = Path(sys.argv[-1], "alarm.txt")
    if file.exists() and (template := file.read_text()):
        names = {name for _, name, *_ in Formatter().parse(template) if name}
        phrase = say(template).filled(**dict.fromkeys(names, "Chandan Tal 52451"))
        yield from (alarms.Alert("test", phrase, urgent=urgent, n=1) for urgent in (True, False))


alarms.of_sheets = of_sheets_and_the_file
main()
