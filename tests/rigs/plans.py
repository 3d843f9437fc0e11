"""Small railways for tests. Down trains run from A towards B, C and so on."""

import itertools

from lineclear_node.admin.railway.plan import DOUBLE_LINE, SINGLE_LINE, Plan, section_of

NAMES = {"A": "Amrai Bagh", "B": "Bela Ghat", "C": "Chandan Tal", "D": "Deo Giri"}


def corridor(codes="AB", *, double=False, minutes=None, gates=(), lines=None, more_sections=()):
    lines = lines or (DOUBLE_LINE if double else SINGLE_LINE)
    sections = [section_of(*ends, lines, minutes, None, gates) for ends in itertools.pairwise(codes)]
    sections += [section_of(*ends, SINGLE_LINE, minutes, None) for ends in more_sections]
    stations = {code: NAMES[code] for section in sections for code in section.ends}
    return Plan("Test railway", "Asia/Kolkata", None, stations, sections)
