"""What two Station Masters of a `Wired` railway say to each other on the telephone."""

from rigs.wired import refused


def tell(wired, ends, step, **said):
    here, far = ends
    code = wired[here].spoken(far, step)
    wired[far].act("hear", here, code=code, **said)
    return code


def read_declarations(wired, ends="AB"):
    return [tell(wired, ends, "telephone"), tell(wired, ends[::-1], "matched"), tell(wired, ends, "matched")]


def open_by_telephone(wired, **fields):
    wired.sever()
    wired.declare("telephone", **fields)
    read_declarations(wired)
    assert wired["A"].line("B").means == wired["B"].line("A").means == "telephone"
    return wired


def confirm(wired, ends):
    """The far end confirms the register of the first, which has started while the link is dead."""
    here, far = ends
    answer = wired[far].act("echo", here, challenge=wired[here].section(far).challenge).echo
    wired[here].act("hear", far, code=str(answer))


def challenge_for(wired, act, **fields):
    with refused("needs-code") as caught:
        wired["A"].act(act, "B", "101", **fields)
    return caught.value.challenge


def with_echo(wired, act, **fields):
    answer = wired["B"].act("echo", "A", "101", challenge=challenge_for(wired, act, **fields)).echo
    wired["A"].act(act, "B", "101", code=str(answer), **fields)
