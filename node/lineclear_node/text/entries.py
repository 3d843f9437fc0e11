"""The words of the entries that are no act's own. An act's words are in its declaration."""

from typing import assert_never

from lineclear_keys import credentials
from lineclear_node.text.labels import Wording, reason_words, sentences, train_of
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
            return say("This station has gone over to paper. The line is closed.")
        case messages.Rejected():
            rejected = say("Your message {seq} is rejected ({reason}). The line is closed.")
            return rejected.filled(seq=body.seq, reason=body.reason)
        case messages.Credential():
            return _credential(credentials.subject_of(body.wire))
        case records.Telephoned(kind="wrong-code"):
            return say("A spoken code from {far} did not check.", far=wording.name_of(body.far))
        case records.Telephoned(kind="confirmed"):
            return say("{far} has confirmed this register by spoken code.", far=wording.name_of(body.far))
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
