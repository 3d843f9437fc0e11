"""When two PN sheets are too alike to issue (BWM 3.22 e)."""

import pytest

from lineclear_node.rules.sheet_issue import are_alike


def shifted(size, *runs):
    """A sheet, and a longer one that has runs of these lengths from its end, each out of place."""
    sheet = list(range(1, size + 1))
    other, end = [200] * size, size
    for run in runs:
        other += [*sheet[end - run : end], 200]
        end -= run
    return sheet, other


def in_place(size, count):
    """Two sheets with every other number the same, as far as `count` of them."""
    sheet = list(range(1, size + 1))
    return sheet, [n if n % 2 and n < 2 * count else 200 for n in sheet]


@pytest.mark.parametrize(
    ("sheets", "alike"),
    [
        (([1, 2], [1, 2]), True),
        (shifted(100, 10), True),
        (shifted(100, 9), False),
        (shifted(6, 5), True),
        (shifted(6, 4), False),
        (shifted(20, 9, 4), True),
        (shifted(20, 9, 3), False),
        (shifted(21, 9, 4), False),
        (in_place(7, 4), True),
        (in_place(6, 3), False),
        (in_place(20, 10), True),
        (in_place(20, 9), False),
    ],
)
def test_sheets_are_alike_by_one_long_run_by_many_short_ones_or_by_numbers_in_place(sheets, alike):
    one, other = sheets
    assert are_alike(one, other) == are_alike(other, one) == alike


def test_the_shorter_sheet_sets_the_measure_whichever_has_the_lower_numbers():
    assert are_alike([5, 6, 7, 8, 9], [1] * 30 + [5, 6, 7, 8, 9])
