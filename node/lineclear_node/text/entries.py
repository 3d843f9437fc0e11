"""Every entry in plain words: what is confirmed before sending, and what the register shows."""

from collections.abc import Callable
from typing import assert_never

from lineclear_keys import credentials
from lineclear_node.rules.trains import last_train_words
from lineclear_node.text.labels import (
    CLASSES,
    PAPER_EVENTS,
    PROOFS,
    SIGNALS,
    STEPS,
    pn_words,
    sentences,
    ticket_form,
    train_words,
)
from lineclear_protocol.phrase import Moment, Phrase, say
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.bodies import Body


def describe(body: Body | None, name_of: Callable[[str], str], *, pn_hidden: bool = False) -> Phrase:
    """`pn_hidden` is for an entry not yet made: no number is shown before it is used."""

    def pn(proof: messages.PnProof) -> Phrase:
        return say("(the next on the sheet)") if pn_hidden else pn_words(proof.number)

    if body is None or isinstance(body, records.Received):
        return say("A message that cannot be read.")
    if isinstance(body, messages.Grant):
        return _grant(body, pn(body.pn))
    if isinstance(body, messages.Message):
        return _message(body)
    return _record(body, name_of, pn)


def _reason(reason: str | None) -> Phrase | None:
    return say("Reason: {reason}", reason=reason) if reason else None


def _grant(body: messages.Grant, pn: Phrase) -> Phrase:
    train = train_words(body.train, body.direction)
    if body.kind == "replace-pn":
        return say(
            "The Private Number for {train} was the same as the last and is cancelled. Private Number {pn}.",
            train=train,
            pn=pn,
        )
    return sentences(
        say(
            "Your enquiry {daily}: line is clear for {train}. Private Number {pn}.",
            daily=body.daily,
            train=train,
            pn=pn,
        ),
        *(say("Gate {gate} is closed, Private Number {pn}.", gate=g.gate, pn=g.pn) for g in body.gates),
    )


def _message(body: messages.Message) -> Phrase:
    match body:
        case messages.Declare():
            return _declaration(body)
        case messages.Restore():
            last = say("Last train: {last}.", last=last_train_words(body.last)) if body.last else None
            return sentences(say("The line is clear. Block instrument working is to be restored."), last)
        case messages.Matched():
            return say("Our declarations agree.")
        case messages.Danger():
            template = (
                say("{train} is in the section without authority.")
                if body.without_authority
                else say("Train: {train}.")
            )
            return sentences(
                say("OBSTRUCTION DANGER."),
                say(template.template, train=body.train) if body.train else None,
                say("Position: {position}.", position=body.position) if body.position else None,
                _reason(body.reason),
            )
        case messages.DangerOver():
            return say("Obstruction removed. The conditions for Line Clear are complied with.")
        case messages.Remark():
            return say("Message: {text}", text=body.text)
        case messages.OnPaper():
            return say("This station has gone over to paper. The line is closed.")
        case messages.Rejected():
            return say(
                "Your message {seq} is rejected ({reason}). The line is closed.",
                seq=body.seq,
                reason=body.reason,
            )
        case messages.Credential():
            return _credential(body.wire)
        case _:
            return _of_train(body, train_words(body.train, body.direction))


def _declaration(body: messages.Declare) -> Phrase:
    means = say("signed message") if body.kind == "suspend" else say("telephone")
    occupied = body.train and say(
        "The section is occupied by {train}.", train=train_words(body.train, body.direction)
    )
    return sentences(
        say("Block instrument working is suspended. Line Clear will be by {means}.", means=means),
        say("Last train: {last}.", last=body.last),
        occupied or say("The line is clear."),
        _reason(body.reason),
    )


def _of_train(body: messages.OfEnquiry, train: Phrase) -> Phrase:
    match body:
        case messages.Ask():
            return sentences(
                say("Your enquiry is cancelled, for a more important train.")
                if body.kind == "counter"
                else None,
                say(
                    "Enquiry {daily}: is line clear for {train}, {description}? Last train: {last}.",
                    daily=body.daily,
                    train=train,
                    description=sentences(
                        say("{name},", name=body.description) if body.description else None,
                        CLASSES[body.train_class],
                    ),
                    last=last_train_words(body.last),
                ),
            )
        case messages.Refuse(kind="refuse"):
            return sentences(say("Line Clear for {train} is refused.", train=train), _reason(body.reason))
        case messages.Refuse():
            withdrawn = say("Line Clear for {train} is WITHDRAWN. Stop the train.", train=train)
            return sentences(withdrawn, _reason(body.reason))
        case messages.Ticket():
            return _ticket(body, train)
        case messages.Deliver():
            return sentences(
                say(
                    "Ticket {serial} for {train} is delivered to Loco Pilot {pilot}, "
                    "who has acknowledged it.",
                    serial=body.serial,
                    train=train,
                    pilot=body.pilot,
                ),
                say("Delivered by {servant}.", servant=body.servant) if body.servant else None,
                say("Crossing: {note}", note=body.crossing_waived) if body.crossing_waived else None,
            )
        case messages.Departed():
            return say("{train} entered the section at {time}.", train=train, time=Moment(body.at_ms))
        case messages.Arrived():
            return _arrival(body, train)
        case messages.Cancel():
            return sentences(
                say("Line Clear for {train} is cancelled.", train=train),
                say("The ticket is recovered.")
                if body.ticket == "recovered"
                else say("The ticket is withheld."),
                say("The train is and shall be detained."),
                _reason(body.reason),
            )
        case messages.Notice(kind="overdue"):
            return say("{train} is overdue. What is the reason for the delay?", train=train)
        case messages.Notice():
            incomplete = say("{train} has arrived INCOMPLETE. The line stays blocked.", train=train)
            return sentences(incomplete, say("{detail}", detail=body.detail) if body.detail else None)
        case _:
            return say(
                "Cancellation for {train} is acknowledged. The train is and shall be detained.", train=train
            )


def _ticket(body: messages.Ticket, train: Phrase) -> Phrase:
    return sentences(
        say(
            "Paper Line Clear Ticket {form}, serial {serial}, is made out for {train}. Private Number {pn}.",
            form=ticket_form(body.direction),
            serial=body.serial,
            train=train,
            pn=pn_words(body.pn),
        ),
        *(
            say(
                "Pass {type} {number} at ON, at no more than 15 km/h over points.",
                type=SIGNALS[s.type],
                number=s.number,
            )
            for s in body.signals
        ),
        say("To cross {train}.", train=body.crossing) if body.crossing else None,
    )


def _arrival(body: messages.Arrived, train: Phrase) -> Phrase:
    if body.kind == "arrived":
        event = say("{train} arrived complete at {time}.", train=train, time=Moment(body.at_ms))
    else:
        event = say(
            "{train} came back complete at {time}. Its ticket is recovered. "
            "The train is and shall be detained.",
            train=train,
            time=Moment(body.at_ms),
        )
    details = [PROOFS[body.proof], *(part for part in (body.proof_pn, body.proved_by) if part)]
    return sentences(
        event,
        say("Proof: {proof}.", proof=details),
        say("This is under half the running time; it was queried and affirmed.") if body.early else None,
    )


def _record(
    body: records.Record, name_of: Callable[[str], str], pn: Callable[[messages.PnProof], Phrase]
) -> Phrase:
    match body:
        case records.HeardByTelephone():
            return sentences(
                say("By telephone, code checked: {step}.", step=STEPS.get(body.step, body.step)),
                say("Train: {train}.", train=train_words(body.train, body.direction)) if body.train else None,
                say("Class: {name}.", name=CLASSES[body.train_class]) if body.train_class else None,
                say("Private Number {pn}.", pn=pn_words(body.pn)) if body.pn else None,
                say("Time: {time}.", time=Moment(body.at_ms)),
            )
        case records.Telephoned():
            return _telephoned(body, name_of(body.far))
        case records.Duty():
            return _duty(body)
        case records.StillOccupied():
            occupied = say(
                "Block section still occupied by {trains}, working on line.", trains=", ".join(body.trains)
            )
            return sentences(occupied, _reason(body.reason))
        case records.Correction():
            return say("Entry {n} is struck through. Correction: {text}", n=body.entry, text=body.text)
        case records.PnSkipped():
            return say("Private Number {pn} is cancelled: same as last PN.", pn=pn(body.pn))
        case records.SheetLost():
            return sentences(
                say("PN sheet {sheet} is lost and given up.", sheet=body.sheet), _reason(body.reason)
            )
        case records.IntactRegister():
            return say(
                "T/1410 is sent to the Guard of {train} on line {line}. Private Number {pn}.",
                train=train_words(body.train, body.direction),
                line=body.reception_line,
                pn=pn(body.pn),
            )
        case records.Paper():
            number = pn(body.pn) if body.pn else pn_words(body.pn_received) if body.pn_received else None
            return sentences(
                say(
                    "On paper, UNVERIFIED: {event}, {train}, at {time}.",
                    event=PAPER_EVENTS[body.event],
                    train=train_words(body.train, body.direction),
                    time=Moment(body.at_ms),
                ),
                number and say("Private Number {pn}.", pn=number),
            )
        case records.Attended():
            return say("Messages and alarms up to entry {n} are attended to.", n=body.up_to)
        case records.Barred():
            return say("This station is BARRED: it has signed more than its register holds.")
        case records.Printed():
            return say("Ticket {serial} for {train} is printed.", serial=body.serial, train=body.train)
        case records.Checkpoint():
            return say("Entries up to {n} have passed their time and are destroyed.", n=body.through)
        case records.Received():
            return say("A message that cannot be read.")
        case _:
            assert_never(body)


def _telephoned(body: records.Telephoned, far: str) -> Phrase:
    if body.kind == "wrong-code":
        return say("A spoken code from {far} did not check.", far=far)
    if body.kind == "confirmed":
        return say("{far} has confirmed this register by spoken code.", far=far)
    if body.train:
        return say(
            "Told {far} by spoken code that Line Clear for {train} still stands.", far=far, train=body.train
        )
    return say("Told {far} by spoken code how far its register is witnessed here.", far=far)


def _duty(body: records.Duty) -> Phrase:
    change = {
        "sign-on": say("On duty, relieving {other}.", other=body.other) if body.other else say("On duty."),
        "sign-off": say("Off duty."),
        "hand-over": say("Off duty, handing over to {other}.", other=body.other),
        "take-over": say("TOOK OVER ALONE from {other}, who has not signed.", other=body.other),
    }[body.kind]
    left_open = say("Open: {items}", items=" ".join(body.open)) if body.open else None
    return sentences(change, left_open, _reason(body.reason))


def _credential(wire: bytes) -> Phrase:
    match subject := credentials.subject_of(wire):
        case credentials.Railway():
            return say("Credential of the railway {name}.", name=subject.name)
        case credentials.Station():
            return say(
                "Credential of the station {name}, series {series}.", name=subject.name, series=subject.series
            )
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
            return sentences(
                say("Revocation of a key or sheet of {code}.", code=subject.station), _reason(subject.reason)
            )
        case credentials.Hold(released=False):
            return say("Nothing may be destroyed while the inquiry {name} lasts.", name=subject.inquiry)
        case credentials.Hold():
            return say("The hold for the inquiry {name} is released.", name=subject.inquiry)
        case _:
            return say("A message that cannot be read.")
