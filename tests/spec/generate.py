"""Writes the test vectors of version 2, and the generated parts of the specification.

PYTHONPATH=tests python -m spec.generate

The vectors of version 1 are frozen, and are never written again.
"""

import json
from pathlib import Path

from spec import tables, vectors_1, vectors_2

FOLDER = Path(__file__).resolve().parents[2] / "protocol"
SPECIFICATION = FOLDER / "SPECIFICATION.md"
VECTORS = {1: FOLDER / "vectors.json", 2: FOLDER / "vectors-2.json"}


def vectors(version):
    made = {1: vectors_1, 2: vectors_2}[version].vectors()
    return json.dumps(made, indent=1, default=bytes.hex, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    SPECIFICATION.write_text(tables.filled(SPECIFICATION.read_text("utf-8")), "utf-8")
    VECTORS[2].write_text(vectors(2), "utf-8")
