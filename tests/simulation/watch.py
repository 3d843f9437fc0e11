"""The checker's second half: what is on each disk and wire. It reads the bytes with no code of the rules."""

import contextlib
import sqlite3

import msgpack

from simulation.world import Violation

HEADER_BYTES, SIGNATURE_BYTES = 38, 64
_TYPES = {1: "entry", 2: "pulse", 3: "credential"}


def opened(wire):
    """A frame's type and fields. An entry's body is opened too."""
    fields = msgpack.unpackb(wire[HEADER_BYTES:-SIGNATURE_BYTES])
    if "body" in fields:
        fields["body"] = msgpack.unpackb(fields["body"])
    return _TYPES[wire[3]], fields


def kind_of(wire):
    frame_type, fields = opened(wire)
    return fields["body"]["kind"] if frame_type == "entry" else frame_type


def on_disk(path):
    if not path.exists():
        return []
    with contextlib.closing(sqlite3.connect(path)) as db:
        return [wire for (wire,) in db.execute("SELECT wire FROM entry ORDER BY n")]


class Watch:
    """Watches one station."""

    def __init__(self, world, station, entries, may_accuse):
        """`may_accuse` says whether there is now a true cause for an entry that finds fault."""
        self._world, self._station, self._may_accuse = world, station, may_accuse
        self._written = set()
        self._heard = {}  # by neighbour and series: the sequence number of its last message on this disk
        self._acknowledged, self._pruned_n = set(), 0
        self._began_pruned = bool(entries) and opened(entries[0])[1]["n"] > 1
        for wire in entries:
            self._note(wire)

    def written(self, wire):
        entry = self._note(wire)
        body = entry["body"]
        accuses = body["kind"] in ("rejection", "barred", "old-copy") or body.get("outcome") == "forked"
        if accuses and not self._may_accuse(body.get("reason")):
            raise Violation("false-accusation", f"every station is honest, yet {self._station} writes {body}")
        if isinstance(body.get("pn"), dict):
            self._world.drawn(self._station, body["pn"])
        if "to" in entry:
            self._world.written(self._station, entry["to"]["station"], body)
        elif body["kind"] in ("paper", "account", "close-line"):
            self._world.written(self._station, body["far"], body)

    def pruned(self, through_n):
        self._pruned_n = through_n

    def acknowledged(self, wire):
        """The Station Master has been told that this entry is made."""
        self._acknowledged.add(wire)

    def sent(self, wire):
        frame_type, fields = opened(wire)
        if fields.get("station") != self._station:
            return
        if frame_type == "entry" and wire not in self._written:
            raise Violation("sent-unwritten", f"{self._station} sends entry {fields['n']} before writing it")
        if (
            frame_type == "pulse"
            and not self._began_pruned
            and fields["got"]["n"] > self._heard.get((fields["to"], fields["to_series"]), 0)
        ):
            raise Violation("sent-unwritten", f"{self._station} gives a receipt for what it has not written")

    def check_nothing_is_lost(self, path):
        lost = (self._written | self._acknowledged) - set(on_disk(path))
        if numbers := sorted(n for wire in lost if (n := opened(wire)[1]["n"]) > self._pruned_n):
            raise Violation("entry-lost", f"the register at {self._station} has lost entries {numbers}")

    def _note(self, wire):
        self._written.add(wire)
        entry = opened(wire)[1]
        if entry["body"].get("outcome") in ("acted", "recorded", "rejected"):
            message = opened(entry["body"]["wire"])[1]
            sender, seq = (message["station"], message["series"]), message["to"]["seq"]
            if seq != self._heard.get(sender, seq - 1 if self._began_pruned else 0) + 1:
                raise Violation(
                    "out-of-order", f"{self._station} takes message {seq} of {sender} out of turn"
                )
            self._heard[sender] = seq
        return entry
