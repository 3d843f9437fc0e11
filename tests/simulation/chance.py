"""A wrong short code that happens to check. That is too rare to wait for, so one is worked out."""

from lineclear_node.rules import hearing, incoming
from lineclear_protocol.line import short_codes, transitions
from lineclear_protocol.line.short_codes import ShortCode
from simulation.releases import TODAY

_RATE = 0.1  # of the short codes that are read out in a storm, until one has passed


def step_meant(speaker, far, line, name):
    """The step of that name whose code the speaker's desk shows."""
    said = speaker.station.ledger.line(far, line).said if speaker.release is TODAY else ()
    return next((step for step in said if transitions.name_of(step) == name), None)


def is_for_another_step(heard, meant):
    """Whether a short code that was read out truly, perhaps long ago, has passed for some other step."""
    return heard != incoming.telephoned(heard.far, heard.line, meant, heard.at_ms, by_short_code=True)


def fluke(run, call):
    """In place of a short code: one that passes for some weak step which was never made. Or else None."""
    rng, hearer = run.short_rng, run.posts[call.hearer]
    if call.act != "hear" or ShortCode.parse(call.code) is None or hearer.release is not TODAY:
        return None
    if rng.random() > _RATE or not run.posts[call.speaker].is_up:
        return None
    ledger = hearer.station.ledger
    line = ledger.line(call.speaker, call.line).line
    made = run.posts[call.speaker].station.ledger.line(call.hearer, call.line).said
    figures = call.code.replace("-", "")
    misheard = [figures, f"{rng.randrange(10)}{figures[1:]}", "000"]
    steps = [
        step
        for code in misheard
        for step in hearing.candidates(ShortCode(code), line, call.train, None)
        if short_codes.is_weak(short_codes.check_digits(step))
        and step not in made
        and hearing.is_due(line, step)
    ]
    if not steps:
        return None
    step = rng.choice(steps)
    run.note(f"! by chance, a wrong code passes for {step}")
    _, far_voice = hearer.executor.session.voices(ledger.directory, call.speaker)
    return call._replace(code=str(short_codes.short_code(far_voice, call.line, step)))
