"""The words of the entries that are no act's own. An act's words are in its declaration."""

from typing import assert_never

from lineclear_keys import credentials
from lineclear_node.text.labels import CLASSES, Wording, reason_words, say_if, sentences, train_of
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.bodies import Body

UNREADABLE = say("A message that cannot be read.")

# What comes before the words of a message, by what became of it.
OUTCOMES: dict[records.Outcome, Phrase | None] = {
    "acted": None,
    "recorded": say("Recorded only:"),
    "rejected": say("REJECTED, not acted on:"),
    "early": say("Received out of its turn:"),
    "forked": say("FORKED, a second message under one number:"),
}


def words(body: Body, wording: Wording) -> Phrase:
    match body:
        case messages.Matched():
            return say("Our declarations agree.")
        case messages.Notice(kind="overdue"):
            return say("{train} is overdue. What is the reason for the delay?", train=train_of(body))
        case messages.OnPaper():
            return say("This station has gone over to paper. The line is not open.")
        case messages.Reminder():
            danger = say("A danger that your old register raised still stands.") if body.your_danger else None
            return sentences(say("For your new register:"), _outstanding(body), danger)
        case messages.Vacated():
            return say("Every line of ours that this line replaces is closed for good.")
        case records.Carried():
            closed = say("Closed for good.") if body.closed_for_good else None
            return sentences(say("From the old register:"), closed or _outstanding(body))
        case records.OldCopy():
            forgotten = say(
                "{far} gave a step by telephone that its register does not have. It is an old copy."
            )
            return forgotten.filled(far=wording.name_of(body.far))
        case messages.Rejected(reason="closed-for-good"):
            return say("This station has closed the line for good.")
        case messages.Rejected(reason="old-copy"):
            return say("Your register lacks a step that you gave by telephone. It is an old copy.")
        case messages.Rejected(reason="unsigned-step"):
            return say(
                "A step that was entered from the telephone has not come signed. The line is not open."
            )
        case messages.Rejected():
            rejected = say("Your message {seq} is rejected ({reason}). The line is not open.")
            return rejected.filled(seq=body.seq, reason=body.reason)
        case messages.Credential():
            return _credential(credentials.subject_of(body.wire))
        case records.Telephoned(kind="wrong-code"):
            return say("A spoken code from {far} did not check.", far=wording.name_of(body.far))
        case records.Telephoned(kind="confirmed"):
            return say("{far} has confirmed this register by spoken code.", far=wording.name_of(body.far))
        case records.StillOccupied() if body.occupants:
            return sentences(*map(_occupant, body.occupants), reason_words(body.reason))
        case records.StillOccupied():
            occupied = say("Block section still occupied by {trains}, working on line.")
            return sentences(occupied.filled(trains=", ".join(body.trains)), reason_words(body.reason))
        case records.PnSkipped():
            return say("Private Number {pn} is cancelled: same as last PN.", pn=wording.pn(body.pn.number))
        case records.Barred():
            return say("This station is BARRED: it has signed more than its register holds.")
        case records.Printed():
            return say("Ticket {serial} for {train} is printed.", serial=body.serial, train=body.train)
        case records.Checkpoint():
            return say("Entries up to {n} have passed their time and are destroyed.", n=body.through)
        case records.Received():
            return UNREADABLE
    raise LookupError(f"An entry of the kind {body.kind} has no words. Declare its act, or add it here.")


def _outstanding(told: messages.Outstanding) -> Phrase:
    engaged = say_if("The line is engaged for {train}.", train=told.engaged and train_of(told.engaged))
    on_paper = say_if("{train} is outstanding on paper.", train=told.on_paper and train_of(told.on_paper))
    return sentences(engaged, on_paper) if engaged or on_paper else say("No train is outstanding.")


def _occupant(one: records.Occupant) -> Phrase:
    described = [train_of(one), one.description, one.train_class and CLASSES[one.train_class]]
    train = [part for part in described if part]
    if one.on_line:
        return say("Block section still occupied by {trains}, working on line.", trains=train)
    return say(
        "{train} has not entered the section and is abnormally delayed. Its entries are not complete.",
        train=train,
    )


def _credential(subject: credentials.Subject | None) -> Phrase:
    match subject:
        case credentials.Railway():
            return say("Credential of the railway {name}.", name=subject.name)
        case credentials.Station():
            return say("Credential of the station {name}, series {series}.").filled(**dict(subject))
        case credentials.Section():
            return say(
                "Credential of the section {one} to {other}.", one=subject.ends[0], other=subject.ends[1]
            )
        case credentials.Closure():
            order = say("Order to close for good the line {lines} of the section {one} to {other}.")
            return order.filled(lines=", ".join(subject.lines), one=subject.ends[0], other=subject.ends[1])
        case credentials.Master():
            return say(
                "Credential of {name}, Station Master at {code}.", name=subject.name, code=subject.station
            )
        case credentials.Sheet():
            return say(
                "Credential of PN sheet {sheet} of {code}.", sheet=subject.number, code=subject.station
            )
        case credentials.Revocation():
            revoked = say("Revocation of a key or sheet of {code}.", code=subject.station)
            return sentences(revoked, reason_words(subject.reason))
        case credentials.Hold():
            released = say("The hold for the inquiry {name} is released.", name=subject.inquiry)
            in_force = say("Nothing may be destroyed while the inquiry {name} lasts.", name=subject.inquiry)
            return released if subject.released else in_force
        case None:
            return UNREADABLE
        case _:
            assert_never(subject)
