"""The public surface changes only on purpose, and then only by addition."""

import json

import pytest

from release.surface import SNAPSHOTS, SURFACES


def in_one_order(schema):
    """The order of a schema's alternatives has no meaning."""
    return schema | {"oneOf": sorted(schema["oneOf"], key=str)} if "oneOf" in schema else schema


@pytest.mark.parametrize("file", SURFACES)
def test_the_surface_is_as_recorded(file):
    now, recorded = list(SURFACES[file]()), (SNAPSHOTS / file).read_text().splitlines()
    if file.endswith(".json"):
        now, recorded = (json.loads("".join(lines), object_hook=in_one_order) for lines in (now, recorded))
    assert now == recorded
