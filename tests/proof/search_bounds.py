"""How far the search goes. Large budgets for every layer at once would not end, so each takes a few."""

from proof.search_state import Bounds, Budget

CLEAR = ("link", "100")
WRONG_LAST = ("link", "999")
DOWN_TRAIN = ("link", "100", "101", "down")
UP_TRAIN = ("link", "100", "202", "up")
PHANTOM = ("link", "100", "909", "down")
RESTORE = ("instruments",)
PHONE_CLEAR = ("telephone", "100")
PHONE_DOWN_TRAIN = ("telephone", "100", "101", "down")
SHORT_CLEAR = ("short", "100")
SHORT_WRONG_LAST = ("short", "999")
SHORT_DOWN_TRAIN = ("short", "100", "101", "down")

REOPEN = (CLEAR, DOWN_TRAIN)
PHONE_REOPEN = (PHONE_CLEAR, PHONE_DOWN_TRAIN)
SHORT_REOPEN = (SHORT_CLEAR, SHORT_DOWN_TRAIN)
EITHER_WINS = ("express", "goods")
ON_TELEPHONE = {"start": "telephone", "telephone": "any"}
LINK_DEAD = {**ON_TELEPHONE, "link": False}
ON_SHORT = {**ON_TELEPHONE, "start": "short"}
SHORT_ALONE = {**ON_SHORT, "link": False}
SHORT_OPENING = {**SHORT_ALONE, "start": "instruments"}
FROM_BACKUP = {"readable": (), "paper": True, "proposals": REOPEN}

# A budget's first two numbers are enquiries and declarations.
QUICK = (
    Bounds("table", Budget(2), Budget(1, new_pns=1), classes=EITHER_WINS, reopen=False),
    Bounds("one-way", Budget(2), Budget(2), worked="down", reopen=False, telephone="recovery"),
    Bounds("new-pns", Budget(1), Budget(new_pns=2), reopen=False),
    Bounds("danger", Budget(1, restarts=1), Budget(dangers=1), fresh=True),
    Bounds("rogue", Budget(0, 1, dangers=2), Budget(0, 1), proposals=(CLEAR,)),
    Bounds(
        "opening", Budget(0, 2), Budget(0, 2), start="instruments", proposals=(CLEAR, WRONG_LAST, RESTORE)
    ),
    Bounds("reopening", Budget(1, 1), Budget(1, 1), proposals=(*REOPEN, RESTORE)),
    Bounds("mishaps", Budget(1, 1, papers=1), Budget(0, 1, rejections=1), proposals=(CLEAR,)),
    Bounds("readmission", Budget(1, 1, losses=1), Budget(0, 1), proposals=REOPEN),
    Bounds("readmission-far", Budget(1, 1), Budget(0, 1, losses=1), proposals=(DOWN_TRAIN,)),
    Bounds("paper", Budget(1, 1, endings=1), Budget(0, 1, false_endings=1), proposals=REOPEN),
    Bounds("relapse", Budget(1), Budget(dangers=1, relapses=1), fresh=True),
    Bounds("older-receiver", Budget(1, 1), Budget(0, 1), proposals=REOPEN, older=1),
    Bounds("telephone", Budget(1), Budget(1, new_pns=1), classes=EITHER_WINS, **LINK_DEAD),
    Bounds("telephone-fresh", Budget(1), Budget(dangers=1, new_pns=1), fresh=True, **LINK_DEAD),
    Bounds("telephone-reopening", Budget(1, 1), Budget(0, 1), proposals=(PHONE_DOWN_TRAIN,), **LINK_DEAD),
    Bounds("to-telephone", Budget(1, 1), Budget(0, 1), proposals=(PHONE_CLEAR,), telephone="any"),
    Bounds("short-fresh", Budget(1), Budget(dangers=1, new_pns=1), fresh=True, **SHORT_ALONE),
    Bounds(
        "short-opening",
        Budget(0, 1),
        Budget(0, 1, flukes=1),
        proposals=(SHORT_CLEAR, SHORT_WRONG_LAST, PHONE_CLEAR),
        **SHORT_OPENING,
    ),
    Bounds("short-fluke", Budget(1, flukes=1), Budget(), paper=True, **SHORT_ALONE),
    Bounds("short-fluke-far", Budget(1), Budget(flukes=1), paper=True, **SHORT_ALONE),
)

FULL = (
    Bounds("table", Budget(3, new_pns=1), Budget(3, new_pns=1), classes=EITHER_WINS, reopen=False),
    Bounds("new-pns", Budget(2), Budget(new_pns=2), fresh=True, telephone="recovery"),
    Bounds("link-dies", Budget(2), Budget(1, new_pns=1), classes=EITHER_WINS, telephone="recovery"),
    Bounds("one-way", Budget(2, 1), Budget(2, 1), worked="down", proposals=(*REOPEN, UP_TRAIN, RESTORE)),
    Bounds("danger-both", Budget(1, dangers=1), Budget(1, dangers=1)),
    Bounds("danger-restarts", Budget(1, restarts=1), Budget(dangers=2, restarts=1), fresh=True),
    Bounds(
        "danger-reopening",
        Budget(1, 1),
        Budget(0, 1, dangers=1),
        proposals=(*REOPEN, RESTORE),
        fresh=True,
        telephone="recovery",
    ),
    Bounds(
        "opening", Budget(1, 2), Budget(1, 2), start="instruments", proposals=(CLEAR, WRONG_LAST, RESTORE)
    ),
    Bounds(
        "disagreement",
        Budget(0, 3),
        Budget(0, 3),
        start="instruments",
        proposals=(CLEAR, WRONG_LAST, RESTORE),
    ),
    Bounds("reopening", Budget(1, 2), Budget(1, 1), proposals=(*REOPEN, UP_TRAIN)),
    Bounds("restoring", Budget(1, 1), Budget(1, 1), proposals=(*REOPEN, RESTORE), telephone="recovery"),
    Bounds("phantom", Budget(1, 2), Budget(0, 2), proposals=(*REOPEN, PHANTOM, RESTORE)),
    Bounds("mishaps", Budget(1, 1, papers=1, rejections=1), Budget(1, 1, rejections=1), proposals=REOPEN),
    Bounds("readmission", Budget(1, 2, losses=1), Budget(1, 1), proposals=(*REOPEN, UP_TRAIN)),
    Bounds("readmission-danger", Budget(0, 1, dangers=2, losses=1), Budget(1, 1), proposals=(CLEAR,)),
    Bounds("readmission-far", Budget(1, 1), Budget(0, 2, losses=1), proposals=REOPEN, telephone="recovery"),
    Bounds(
        "readmission-both",
        Budget(1, 1, losses=1),
        Budget(0, 1, losses=1),
        proposals=REOPEN,
        readable=(True,),
        false_alarms=True,
    ),
    Bounds("backup-sender", Budget(2, 1, losses=1, backups=1), Budget(0, 1), **FROM_BACKUP),
    Bounds("backup-receiver", Budget(2, 1), Budget(0, 1, losses=1, backups=1), **FROM_BACKUP),
    Bounds("relapse", Budget(1), Budget(dangers=2, relapses=2), fresh=True, telephone="recovery"),
    Bounds(
        "paper-sender", Budget(1, 1, false_endings=1), Budget(1, 1, endings=1), proposals=(*REOPEN, UP_TRAIN)
    ),
    Bounds("paper-receiver", Budget(1, 2, endings=1), Budget(0, 2, false_endings=1), proposals=REOPEN),
    Bounds(
        "telephone-paper",
        Budget(1, 1, endings=1),
        Budget(0, 1, false_endings=1),
        proposals=PHONE_REOPEN,
        **LINK_DEAD,
    ),
    Bounds("older-neighbour", Budget(1, 1), Budget(1, 1), proposals=(*REOPEN, UP_TRAIN), older=1),
    Bounds("telephone", Budget(2), Budget(1, new_pns=1), classes=EITHER_WINS, **LINK_DEAD),
    Bounds(
        "telephone-reopening", Budget(1, 1), Budget(1, 1), proposals=(*PHONE_REOPEN, RESTORE), **LINK_DEAD
    ),
    Bounds(
        "telephone-opening",
        Budget(1, 2, papers=1),
        Budget(0, 2),
        proposals=(*PHONE_REOPEN, RESTORE),
        **{**LINK_DEAD, "start": "instruments"},
    ),
    Bounds(
        "telephone-danger",
        Budget(1, 1, restarts=1),
        Budget(0, 1, dangers=1),
        proposals=PHONE_REOPEN,
        fresh=True,
        **LINK_DEAD,
    ),
    Bounds(
        "telephone-readmission", Budget(1, 2, losses=1), Budget(0, 1), proposals=PHONE_REOPEN, **LINK_DEAD
    ),
    Bounds("both-carriers", Budget(1), Budget(dangers=1, new_pns=1), fresh=True, **ON_TELEPHONE),
    Bounds("to-telephone", Budget(1, 1), Budget(1, 1), proposals=(PHONE_CLEAR,), telephone="any"),
    Bounds("to-telephone-train", Budget(1, 1), Budget(0, 1), proposals=PHONE_REOPEN, telephone="any"),
    Bounds("coming-back", Budget(1, 1), Budget(1, 1), proposals=REOPEN, **ON_TELEPHONE),
    Bounds("there-and-back", Budget(1, 2), Budget(0, 2), proposals=(PHONE_CLEAR, CLEAR), telephone="any"),
    Bounds("short", Budget(2), Budget(1, new_pns=1), classes=EITHER_WINS, **SHORT_ALONE),
    Bounds(
        "short-opening",
        Budget(1, 2, papers=1),
        Budget(0, 2),
        proposals=(*SHORT_REOPEN, PHONE_CLEAR),
        **SHORT_OPENING,
    ),
    Bounds(
        "short-danger",
        Budget(1, 1, restarts=1),
        Budget(0, 1, dangers=1),
        proposals=SHORT_REOPEN,
        fresh=True,
        **SHORT_ALONE,
    ),
    Bounds("short-readmission", Budget(1, 2, losses=1), Budget(0, 1), proposals=SHORT_REOPEN, **SHORT_ALONE),
    Bounds("short-both-carriers", Budget(1), Budget(dangers=1, new_pns=1), fresh=True, **ON_SHORT),
    Bounds("to-short", Budget(1, 1), Budget(0, 1), proposals=(*SHORT_REOPEN, PHONE_CLEAR), telephone="any"),
    Bounds("short-coming-back", Budget(1, 1), Budget(0, 1), proposals=REOPEN, **ON_SHORT),
    Bounds(
        "fluke-opening",
        Budget(1, 2),
        Budget(0, 2, flukes=1),
        proposals=(SHORT_CLEAR, SHORT_WRONG_LAST, PHONE_CLEAR),
        paper=True,
        **SHORT_OPENING,
    ),
    Bounds(
        "fluke-opening-link",
        Budget(0, 1),
        Budget(0, 1, flukes=1),
        proposals=(*SHORT_REOPEN, SHORT_WRONG_LAST, PHONE_CLEAR),
        paper=True,
        start="instruments",
        telephone="any",
    ),
    Bounds(
        "fluke-sender",
        Budget(1, 1, flukes=1),
        Budget(0, 1),
        proposals=SHORT_REOPEN,
        paper=True,
        **SHORT_ALONE,
    ),
    Bounds(
        "fluke-receiver",
        Budget(1, 1),
        Budget(0, 1, flukes=1),
        proposals=SHORT_REOPEN,
        paper=True,
        **SHORT_ALONE,
    ),
    Bounds("fluke-both-ends", Budget(1, flukes=1), Budget(1, flukes=1), paper=True, **SHORT_ALONE),
)
