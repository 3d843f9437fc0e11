"""A Station Master's paper working. His desk records it; the far Station Master has only his paper book."""

from lineclear_node.rules import layout
from simulation.track import direction, line_id

_PN = 55  # from the far station's paper sheet


def work(master, far, name):
    """One step on a line whose far daemon is dead. Returns whether he took one."""
    world, line = master.world, line_id(master.code, far, name)
    is_forgetful = master.run.is_mistaken() and not world.unknown_to({master.code}, line)
    if not is_forgetful and write_up(master, far, name):
        return True
    if world.holders(line) and not is_forgetful:
        return False
    return _line_clear(master, far, name, is_forgetful=is_forgetful)


def write_up(master, far, name):
    """Record what has become of the trains that his register has on the line."""
    record = master.post.station.ledger.line(far, name)
    numbers = [record.line.movement and record.line.movement.train, record.on_paper and record.on_paper[0]]
    return sum(_write_up(master, far, name, master.world.trains[n]) for n in dict.fromkeys(numbers) if n) > 0


def _write_up(master, far, name, train):
    world, line = master.world, line_id(master.code, far, name)
    ends = _ends(master, far, train)
    if not master.post.is_up:
        return False
    record = master.post.station.ledger.line(far, name)
    if train.has_left(*ends):
        is_out = record.line.state in ("sent", "coming") and record.line.train == train.number
        is_out |= record.is_on_paper(train.number) and record.paper_train_has_left
        did = not is_out and _record(master, far, name, train, "departed")
        return (train.has_run(*ends) and _record(master, far, name, train, "arrived")) or did
    if train.ticket and train.ticket.line == line:
        return False  # it will go
    world.tear_up(line, train.number)
    master.give_up_waiting()
    return _record(master, far, name, train, "cancelled")


def _line_clear(master, far, name, *, is_forgetful):
    run, world, line = master.run, master.world, line_id(master.code, far, name)
    if (view := master.post.line(far, name)) is None:
        return False
    trains = [master.next_train(far), run.masters[far].next_train(master.code)]
    trains = [train for train in trains if train and view.worked in ("both", train.direction)]
    if not trains or line in world.closing or layout.waits_for_far_end(master.post.station.ledger, far, name):
        return False
    if (far, line) in world.dangers and run.is_time_to_lift():
        run.note(f"{far} says that his danger is over")
        del world.dangers[far, line]
    dangers = [world.dangers[key] for key in world.dangers_on(line)]
    if dangers and not (is_forgetful and all(master.code in danger.shown_by for danger in dangers)):
        return False
    train = run.rng.choice(trains)
    world.tear_up(line, train.number)  # a paper ticket takes the place of one that is on a desk
    event, pn = ("received", _PN) if train.at == master.code else ("given", None)
    if not _record(master, far, name, train, event, pn=pn, danger_is_over=not dangers):
        return False
    world.give_paper_ticket(master.code, line, train)
    run.totals["life", "Line Clear on paper"] += 1
    return True


def _ends(master, far, train):
    return (master.code, far) if direction(master.code, far) == train.direction else (far, master.code)


def _record(master, far, name, train, event, **more):
    towards = _ends(master, far, train)[1]
    return master.did("paper", far=far, line=name, train=train.number, event=event, towards=towards, **more)
