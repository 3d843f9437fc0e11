"""What is physically so: the tickets that exist, and where the trains are. Nothing here knows the rules.

A Station Master is truthful about these things and nothing else, with one exception. He may report the
arrival of a train that has not started. That takes no ticket from its Loco Pilot.
"""

from typing import NamedTuple

DESK, PILOT, SECTION = "on the desk", "with the Loco Pilot", "in the section"


class Ticket(NamedTuple):
    train: str
    direction: str
    place: str


class World(NamedTuple):
    tickets: tuple = ()
    ended: frozenset = frozenset()  # how each train's last journey ended: "arrived" or "returned"


NOTHING = World()


def has_happened(world, act, train, direction):
    """Whether a report of this kind would be true, or could be made true by the train's running on."""
    places = {t.place for t in world.tickets if (t.train, t.direction) == (train, direction)}
    endings = {ending for *whose, ending in world.ended if whose == [train, direction]}
    if act == "cancel":
        return SECTION not in places
    if act == "departed":
        return bool(places - {DESK} or (endings and not places))
    return act not in ("arrived", "returned") or SECTION in places or act in endings


def after_paper(world, event, train, direction, *, at_sending_end):
    """The world after a true paper record that a train has "arrived" or is "cancelled", or else None."""
    if event == "arrived":
        return after(world, event, train, direction) if has_happened(world, event, train, direction) else None
    detained = after(world, "cancel", train, direction, recovered=True)
    return detained if at_sending_end or detained == world else None  # only that end can take a ticket back


def after(world, act, train, direction, *, recovered=False):
    """The world after an act, or None if a truthful Station Master could not report it."""
    tickets, ended = world
    ticket = next((t for t in tickets if (t.train, t.direction) == (train, direction)), None)
    place = ticket.place if ticket else None
    others = tuple(t for t in tickets if t is not ticket)
    endings = {(train, direction, "arrived"), (train, direction, "returned")}

    def with_ticket(rest, where):
        return World(tuple(sorted((*rest, Ticket(train, direction, where)))), ended - endings)

    if act == "ticket":
        return with_ticket(tickets, DESK)
    if act == "deliver":
        return with_ticket(others if place == DESK else tickets, PILOT)
    if act == "departed" and ticket:
        return with_ticket(others, SECTION)
    if act in ("arrived", "returned"):
        if place in (DESK, PILOT):
            return world
        # A train cannot be found at both ends of the section.
        ending = {(train, direction, act)}
        return None if ended & (endings - ending) else World(others, ended | ending)
    if act == "cancel" and recovered:
        return None if place == SECTION else World(others, ended)
    if act == "cancel" and place == DESK:
        return World(others, ended)
    return world
