"""The checker's first half: where the trains, tickets and dangers are. It uses no code of the rules."""

from dataclasses import dataclass, field

from simulation.track import Ticket, direction, ends_of, far_end, line_id, share_track


class Violation(Exception):
    def __init__(self, kind, text):
        super().__init__(f"{kind}: {text}")
        self.kind = kind


@dataclass
class Grant:
    train: str
    known_to: set[str]
    numbers: list[int] = field(default_factory=list)
    withdrawn_at: int | None = None


@dataclass
class Danger:
    raised_at: int
    number: int
    shown_by: set[str]  # the stations that have shown it, and must go on doing so
    is_on_its_way: bool = True  # the register that holds it will send it to the far end's


class World:
    def __init__(self, trains):
        self.trains = {train.number: train for train in trains}
        self.moment = 0  # counts the events below, to say which came first
        self.asked_at = {}  # by station: when it asked the far end whether its grant still stands
        self.dangers = {}  # by station and line
        self.old_copies = set()  # stations that run on a backup or a copied folder, until re-admitted
        self.copied = set()  # those of them that have two daemons
        self.closing = set()  # lines that the Inspector has ordered to be closed
        self.is_calm = False  # nobody makes a mistake any more
        self._on_desk = {}  # by station and line: a ticket made out and not yet delivered
        self._grants = {}  # by granting station and line, until a ticket is made out
        self._latest_grants = {}
        self._last_pn = {}
        self._used = set()

    def tickets(self, line):
        """For any part of the line's track. A train that entered on the instruments is in no register."""
        trains = self.trains.values()
        held = [t.ticket or Ticket(None, t.on, t.number) for t in trains if t.ticket or t.on]
        return [ticket for ticket in (*held, *self._on_desk.values()) if share_track(ticket.line, line)]

    def holders(self, line):
        """The trains that are on the line's track or have a ticket for it."""
        return sorted({ticket.train for ticket in self.tickets(line)})

    def holds(self, train, line):
        return any((ticket.train, ticket.line) == (train, line) for ticket in self.tickets(line))

    def unknown_to(self, stations, line):
        """The tickets for the line's track that none of these stations need have in its register."""
        return [ticket for ticket in self.tickets(line) if ticket.known_to.isdisjoint(stations)]

    def dangers_on(self, line):
        return [key for key in self.dangers if share_track(key[1], line)]

    # What the trains do. A Loco Pilot with a ticket goes, whatever has been said since.

    def start(self, train):
        line = train.ticket.line
        if others := [t.number for t in self.trains.values() if t.on and share_track(t.on, line)]:
            raise Violation("collision", f"{train.number} enters {line}, whose track holds {others}")
        train.on, train.is_reported_out = line, True

    def arrive(self, train):
        train.been += far_end(train.on, train.at)
        train.on, train.ticket, train.is_reported_out = None, None, False

    def set_back(self, train):
        train.on = None
        self.give_up_ticket(train)

    def give_up_ticket(self, train):
        train.ticket = None

    # What is done without a register, and to one.

    def give_paper_ticket(self, station, line, train):
        """The desk at `station` has accepted the Line Clear."""
        self._check_empty(line, f"{station} records Line Clear on paper for {train.number}")
        self._check_no_danger(station, line, "Line Clear on paper")
        train.ticket = Ticket(None, line, train.number, {station} - self.old_copies)

    def tear_up(self, line, train):
        """Its ticket, if that is still on the desk."""
        for key in [key for key, t in self._on_desk.items() if (t.line, t.train) == (line, train)]:
            del self._on_desk[key]

    def forget(self, station):
        """Its register is lost, or an older one is put in its place. What only that held is gone."""
        for held in (*self._on_desk.values(), *self._latest_grants.values()):
            held.known_to.discard(station)
        for train in self.trains.values():
            if train.ticket:
                train.ticket.known_to.discard(station)
        for (granter, _), grant in self._latest_grants.items():
            if granter == station:
                grant.withdrawn_at = None
        self._on_desk = {key: ticket for key, ticket in self._on_desk.items() if key[0] != station}
        for key, danger in list(self.dangers.items()):
            danger.shown_by.discard(station)
            danger.is_on_its_way &= key[0] != station
            if not danger.shown_by:
                del self.dangers[key]

    def readmit(self, station):
        """Its new register is told again what the neighbours know."""
        self.old_copies.discard(station)
        self._last_pn = {key: number for key, number in self._last_pn.items() if station not in key}
        for (raiser, line), danger in self.dangers.items():
            if raiser != station and station in ends_of(line):
                danger.shown_by.discard(station)

    # What the stations show and write.

    def shown(self, station, line, *, clear, restored):
        for ticket in self.tickets(line) if clear or restored else ():
            is_on_it = ticket.line == line
            is_ruled_out = is_on_it or line not in self.closing if clear else is_on_it and ticket.serial
            if station in ticket.known_to and is_ruled_out:
                raise Violation("shown-free", f"{station} shows {line} free, and {ticket.train} holds it")
            if clear and is_on_it and self.trains[ticket.train].ticket is None and not ticket.serial:
                raise Violation("shown-free", f"{station} shows {line} clear, and {ticket.train} is on it")

    def danger_shown(self, station, raiser, line, number, *, is_receipted=False):
        """`number` is of the danger that the desk shows, if any. It may be an earlier one, since lifted.

        `is_receipted`: the raiser's desk says that all its messages have been received.
        """
        danger = self.dangers[raiser, line]
        if number is not None:
            is_this_one = number >= danger.number and raiser not in self.old_copies
            danger.shown_by |= {station} if is_this_one or is_receipted else set()
        elif station in danger.shown_by or (is_receipted and danger.is_on_its_way):
            raise Violation("hidden-danger", f"{station} does not show the danger of {raiser} on {line}")

    def written(self, station, far, body):
        """An entry that a station has put in its own register."""
        self.moment += 1
        kind, line = body["kind"], line_id(station, far, body.get("line"))
        if self.is_calm and not self._is_true(station, far, line, body):
            raise Violation("false-entry", f"the way forward needs {station} to record {body}")
        if kind in ("grant", "replace-pn", "ticket", "deliver"):
            self._check_no_danger(station, line, kind)
        if kind in ("departed", "danger") and body.get("train") in self.trains:
            self.trains[body["train"]].is_reported_out = True
        if kind in ("grant", "replace-pn"):
            self._grant(station, far, line, body)
        elif kind == "ticket":
            self._make_out(station, far, line, body)
        elif kind == "deliver":
            self._deliver(station, far, line, self.trains[body["train"]])
        elif kind in ("cancel", "returned"):
            self._on_desk.pop((station, line), None)
            if self.holds(body["train"], line):
                raise Violation(
                    "not-detained", f"{station} gives up {line}, which {body['train']} still holds"
                )
        elif kind == "withdraw" and (station, line) in self._latest_grants:
            self._latest_grants[station, line].withdrawn_at = self.moment
        elif kind == "danger":
            danger = self.dangers.setdefault((station, line), Danger(self.moment, body["number"], set()))
            danger.shown_by |= {station} - self.copied  # it may be the other copy that has raised it
            danger.is_on_its_way = True
        elif kind == "danger-over" or (kind == "close-line" and body.get("danger_is_over")):
            self.dangers.pop((station, line), None)

    def drawn(self, station, pn):
        if station not in self.old_copies:
            self._once("pn-twice", f"position {pn['position']} of sheet {pn['sheet']} at {station}")

    def _is_true(self, station, far, line, body):
        kind, train = body.get("event", body["kind"]), self.trains.get(body.get("train"))
        if kind in ("suspend", "telephone", "restore"):
            holders = [ticket.train for ticket in self.tickets(line) if ticket.line == line]
            return holders == ([train.number] if train else [])
        if kind == "close-line":
            return all(ticket.line != line for ticket in self.tickets(line))
        if kind == "account":
            return train.on != line
        if kind not in ("departed", "arrived", "cancel", "cancelled", "returned"):
            return True
        ends = (station, far) if direction(station, far) == train.direction else (far, station)
        if kind == "arrived":
            return train.has_run(*ends)
        return train.has_left(*ends) == (kind == "departed")

    def _grant(self, station, far, line, body):
        number, is_sound = body["pn"]["number"], station not in self.old_copies
        if self._last_pn.get((station, far)) == number and is_sound:
            raise Violation("pn-twice", f"{station} gives {far} the number {number} twice running")
        self._last_pn[station, far] = number
        if body["kind"] == "grant":
            # A grant that is made in ignorance is no authority: the far end must refuse to act on it.
            if known := [ticket.train for ticket in self.tickets(line) if station in ticket.known_to]:
                raise Violation("two-authorities", f"{station} grants {line}, whose track {known} holds")
            grant = Grant(body["train"], {station, far} - self.old_copies)
            self._grants[station, line] = self._latest_grants[station, line] = grant
        self._latest_grants[station, line].numbers.append(number)

    def _make_out(self, station, far, line, body):
        train, are_sound = body["train"], self.old_copies.isdisjoint((station, far))
        if station in self.old_copies:
            self.tear_up(line, train)
        self._check_empty(line, f"{station} makes out a ticket for {train}")
        grant = self._grants.pop((far, line), None)
        if are_sound and (grant is None or grant.train != train or body["pn"] not in grant.numbers):
            raise Violation("no-grant", f"{far} has not given {train} Line Clear with number {body['pn']}")
        self._check_still_stands(station, far, line)
        if station not in self.old_copies:
            self._once("serial-twice", f"ticket {body['serial']}")
        known_to = self._latest_grants[far, line].known_to - self.old_copies
        self._on_desk[station, line] = Ticket(body["serial"], line, train, known_to)

    def _deliver(self, station, far, line, train):
        self._check_still_stands(station, far, line)
        ticket = self._on_desk.pop((station, line), None)
        if ticket is None and station not in self.old_copies:
            raise Violation("no-ticket", f"{station} delivers a ticket for {line} that it does not have")
        self._check_empty(line, f"{station} delivers a ticket for {train.number}")
        train.ticket = ticket or Ticket("printed again", line, train.number, {far} - self.old_copies)

    def _check_empty(self, line, deed):
        if holders := self.holders(line):
            raise Violation("two-authorities", f"{deed} on {line}, whose track {holders} holds")

    def _check_no_danger(self, station, line, deed):
        for raiser, where in self.dangers_on(line):
            if station in self.dangers[raiser, where].shown_by:
                raise Violation("under-danger", f"{station} writes {deed} on {line}, with danger on {where}")

    def _check_still_stands(self, station, far, line):
        """What the far end says after it was asked can come too late, as on paper. Nothing earlier may."""
        if far in self.old_copies:
            return  # the copy that answers may not be the one that has stopped the line
        danger = self.dangers.get((far, line))
        raised_at = danger.raised_at if danger and danger.is_on_its_way else None
        for stopped_at in (self._latest_grants[far, line].withdrawn_at, raised_at):
            if stopped_at is not None and stopped_at <= self.asked_at[station]:
                raise Violation("stale", f"{station} goes on, though {far} had stopped {line} when asked")

    def _once(self, kind, thing):
        if thing in self._used:
            raise Violation(kind, f"{thing} is used twice")
        self._used.add(thing)
