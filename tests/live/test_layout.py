"""The Inspector changes the layout while real daemons work trains."""

from rigs.by_command import opened_railway
from rigs.plans import corridor


def test_a_station_is_inserted_and_closed_again_with_a_train_in_the_section(tmp_path):
    with opened_railway(tmp_path / "railway", corridor("AC")) as railway:
        railway.work("101", "AC", until="deliver")
        railway.do("inspector insert-station B --name 'Bela Ghat' --between A C")
        railway.running.broker.reload()
        railway.start("B")
        railway.until(lambda: all("B" in railway.sections(code) for code in "AC"), "the new sections")

        for end in "AC":
            assert "not yet closed for good" in railway.line(end, "B")["words"]
            railway.refuses(f"{end} suspend B --reason Failed --last NIL --clear", "not yet closed for good")
            railway.do(f"B suspend {end} --reason Failed --last NIL --clear")
            railway.refuses(f"B ask {end} 202", "declare")
        railway.refuses("C paper B 202 --event received --towards B --pn 25", "not yet closed for good")
        railway.work("101", "AC", after="deliver")
        railway.until(lambda: [*railway.sections("A")] == [*railway.sections("C")] == ["B"], "the closing")
        railway.refuses("A ask C 103", "closed for good")
        for ends in ("CB", "BA"):
            railway.do(f"{ends.replace('B', '')} suspend B --reason Failed --last NIL --clear")
            railway.work("202", ends)

        # C cannot see the train between A and B, so the line that replaces both must wait for A.
        railway.work("103", "AB", until="departed")
        assert "single-2" in railway.do("inspector close-station B")
        railway.until(lambda: [*railway.sections("C")] == ["A"], "C to close its end")
        railway.do("C suspend A --reason Failed --last NIL --clear")
        railway.refuses("A suspend C --reason Failed --last NIL --clear", "not yet closed for good")
        railway.refuses("C ask A 204", "declare")
        railway.work("103", "AB", after="departed")
        railway.until(lambda: not railway.sections("B"), "B to close")
        railway.do("A suspend C --reason Failed --last NIL --clear")
        railway.work("204", "CA")


def test_a_doubled_line_opens_only_when_the_single_line_is_closed(tmp_path):
    with opened_railway(tmp_path / "railway", corridor()) as railway:
        railway.work("101", until="departed")
        assert "single of A to B is to be closed" in railway.do("inspector add-section A B --double")
        railway.until(lambda: "up" in railway.lines("A", "B") | railway.lines("B", "A"), "the new lines")
        railway.until(lambda: [*railway.lines("A", "B")] == [*railway.lines("B", "A")], "both ends")
        railway.refuses("B suspend A --line up --reason Failed --last NIL --clear", "not yet closed for good")
        railway.work("101", after="departed")
        railway.until(
            lambda: "single" not in railway.lines("A", "B") | railway.lines("B", "A"), "the closing"
        )
        railway.declare()
        railway.work("103", until="departed")
        railway.work("202", "BA")

        railway.do("inspector close-section A B --line up")
        railway.until(lambda: [*railway.lines("B", "A")] == ["down"], "the up line to close")
        railway.refuses("B ask A 204 --line up", "closed for good")
        railway.work("103", after="departed")


def test_a_section_that_makes_a_triangle_is_warned_of(tmp_path):
    with opened_railway(tmp_path / "railway", corridor("AC")) as railway:
        railway.do("inspector add-station B --name 'Bela Ghat'")
        assert "WARNING" not in railway.do("inspector add-section A B")
        told = railway.do("inspector add-section B C")
        assert "WARNING: this makes a triangle" in told
        assert "insert-station" in told


def test_a_gate_is_kept_until_it_is_removed_by_name(tmp_path):
    with opened_railway(tmp_path / "railway", corridor(minutes=10, gates=["12"])) as railway:
        before = railway.status("B")["entries"]
        assert "12 minutes. Gates: 12." in railway.do("inspector add-section A B --minutes 12")
        railway.until(lambda: railway.status("B")["entries"] > before, "the new running time")
        railway.do("A ask B 101")
        railway.refuses("B grant A 101", "12")

        told = railway.do("inspector add-section A B --remove-gate 12")
        assert "Gate 12 is removed" in told
        assert "12 minutes" in told
        railway.until(lambda: railway.sections("B")["A"]["gates"] == [], "the gate to go")
        railway.work("101", after="ask")
