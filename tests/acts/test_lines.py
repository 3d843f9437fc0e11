"""Which lines an act is made on, and what it adds to its entry from the register."""

from lineclear_node.admin.railway import sections
from rigs.wired import DAY, NIGHT, refused

CLEAR = {"reason": "Failed", "last": "100", "clear": True}


def bodies(post, act, far=None, train=None, **fields):
    made = (one.entry.body for one in post.act(act, far, train, **fields).made)
    return [body for body in made if body.kind != "credential"]


def lines(post, act, far, **fields):
    return [(body.kind, body.line) for body in bodies(post, act, far, **fields)]


def test_on_a_double_line_each_act_finds_its_line(wire):
    wired = wire(double=True).open()
    a, b = wired
    assert lines(a, "ask", "B", train="1") == [("ask", "down")]
    b.act("ask", "A", "1", line="up")
    assert lines(a, "cancel", "B", train="1", reason="Late") == [("cancel", "down")]
    a.act("danger", "B", line="up")
    b.act("danger", "A", line="down")
    assert lines(a, "danger-over", "B") == [("danger-over", "up")]


def test_a_declaration_for_the_section_leaves_out_an_old_line_unless_its_train_is_on_it(wire):
    wired = wire(double=True).open()
    wired.work(until="departed")
    wired.order(sections.close, "A", "B", "down")
    a = wired["A"]
    assert lines(a, "suspend", "B", **CLEAR) == [("suspend", "up")]
    occupied = CLEAR | {"clear": False, "occupied": "101", "towards": "B"}
    declared = bodies(a, "suspend", "B", **occupied)
    assert {body.line: body.shown for body in declared} == {"up": None, "down": "in-section"}
    assert [body.line for body in bodies(a, "suspend", "B", **occupied | {"line": "down"})] == ["down"]


def test_declaring_a_new_line_closes_the_old_one_if_the_daemon_has_not(wired):
    wired["B"].stop()
    wired["A"].restart()
    wired.order(sections.insert, "C", "Chandan Tal", "AB", None, {})
    assert [body.kind for body in bodies(wired["A"], "suspend", "C", **CLEAR)] == [
        "close-line",
        "suspend",
        "vacated",
    ]


def test_closing_by_hand_takes_only_the_ordered_line_and_ends_no_danger_that_is_not_there(wire):
    wired = wire(double=True).open()
    a = wired["A"]
    a.act("danger", "B", line="up")
    wired.order(sections.close, "A", "B", "up")
    with refused("danger"):
        a.act("close-line", "B", danger_is_over=True)
    wired["B"].stop()
    a.restart()
    assert [
        (body.line, body.danger_is_over) for body in bodies(a, "close-line", "B", danger_is_over=True)
    ] == [("up", True)]
    wired.order(sections.close, "A", "B", "down")
    assert [body.danger_is_over for body in bodies(a, "close-line", "B", danger_is_over=True)] == [None]


def test_a_change_of_duty_lists_what_is_open_and_names_the_other(wired):
    a = wired["A"]
    a.act("danger", "B", reason="Flood")
    off, on = bodies(a, "hand-over", name=NIGHT)
    assert bodies(a, "sign-on", name=NIGHT) == []
    (taken,) = bodies(a, "take-over", name=DAY, reason="Ill")
    a.act("sign-off")
    (again,) = bodies(a, "sign-on", name=DAY)
    assert off.open == taken.open == again.open != () and (off.other, on.other) == (NIGHT, DAY)


def test_an_arrival_says_whether_it_was_early_and_a_correction_whether_it_is_a_detail(wire):
    wired = wire(minutes=10).open()
    for wait_s, is_early in ((0, True), (600, False)):
        wired.work(until="departed")
        wired.run(wait_s)
        (arrived,) = bodies(wired["B"], "arrived", "A", "101", proof="tail-lamp")
        assert arrived.early == is_early
    assert bodies(wired["B"], "correct", entry=1, text="Late")[0].detail_only is None


def test_a_held_over_train_s_ticket_may_be_recovered_although_it_is_not_on_record(wired):
    wired.work(until="grant")
    wired.declare(occupied="101", towards="B")
    (cancel,) = bodies(wired["A"], "cancel", "B", "101", reason="Late", ticket_recovered=True)
    assert (cancel.ticket, cancel.serial) == ("recovered", None)


def test_a_counter_enquiry_quotes_the_latest_train_and_takes_the_next_number(wired):
    wired.work("1", "BA")
    wired["B"].act("ask", "A", "2")
    (counter,) = bodies(wired["A"], "counter", "B", "2", for_train="3")
    wired["B"].act("refuse", "A", "3", reason="Busy")
    (asked,) = bodies(wired["A"], "ask", "B", "4")
    assert (counter.last.train, counter.enquiry, asked.enquiry) == ("1", 3, 4)


def test_the_gates_the_signals_and_the_servant_are_entered(wired):
    a, b = wired
    gates, signals = [{"gate": "14", "pn": 37}], [{"type": "starter", "number": "S2"}]
    a.act("ask", "B", "101")
    (grant,) = bodies(b, "grant", "A", "101", gates=gates)
    (ticket,) = bodies(a, "ticket", "B", "101", signals=signals, crossing="202")
    (deliver,) = bodies(a, "deliver", "B", "101", to="P", servant="S", crossing_waived="Changed")
    assert [one.model_dump(exclude_none=True) for one in (*grant.gates, *ticket.signals)] == gates + signals
    assert (ticket.crossing, deliver.servant) == ("202", "S")


def test_a_paper_record_says_that_a_danger_is_over_only_with_a_line_clear_under_that_danger(wired):
    def paper(event, **fields):
        record, *told = bodies(wired["A"], "paper", "B", "7", event=event, towards="B", **fields)
        return record.pn, record.pn_received, record.danger_is_over, [body.kind for body in told]

    assert paper("received", pn=25, danger_is_over=True) == (None, 25, None, ["on-paper"])
    wired["B"].act("danger", "A")
    with refused("danger"):
        paper("received", pn=26)
    assert paper("received", pn=26, danger_is_over=True) == (None, 26, True, [])
    assert paper("departed", danger_is_over=True) == (None, None, None, [])


def test_a_code_of_two_numbers_on_a_link_line_is_only_a_wrong_code(wired):
    with refused("wrong-code"):
        wired["A"].act("hear", "B", code="1-1-0000-0000")


def test_a_declaration_for_a_section_that_is_to_close_leaves_out_no_line(wired):
    wired.work(until="ask")
    wired.order(sections.close, "A", "B", None)
    assert lines(wired["B"], "suspend", "A", **CLEAR) == [("suspend", "single")]
