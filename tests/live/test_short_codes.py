"""Short codes on the command line, with the broker dead and a daemon restarted."""

import json

from rigs.by_command import opened_railway
from rigs.plans import corridor


def test_a_train_goes_by_short_codes(tmp_path):
    with opened_railway(tmp_path, corridor("AB")) as railway:
        spoken = []

        def tell(ends, command, said=""):
            here, far = ends
            spoken.append(json.loads(railway.do(f"{here} {command} --json"))["spoken"][-1]["code"])
            railway.do(f"{far} hear {here} {spoken[-1]} {said}")

        railway.cut_link()
        railway.running.stop("A")
        railway.start("A")
        answer = json.loads(railway.do(f"B echo A {railway.sections('A')['B']['challenge']} --json"))
        railway.do(f"A hear B {answer['spoken'][0]['code']}")

        declaration = "--reason Failed --last NIL --clear --short"
        railway.do(f"B telephone A {declaration}")
        tell("AB", f"telephone B {declaration}")
        railway.hear("BA", "matched")
        railway.hear("AB", "matched")

        tell("AB", "ask B 101 --class goods", "--train 101")
        grant = json.loads(railway.do("B grant A 101 --json"))["spoken"][-1]["code"]
        railway.refuses(f"A hear B {grant}", "Enter the Private Number", status=2)
        railway.do(f"""
            A hear B {grant} --pn {railway.line("B", "A")["train"]["pn"]}
            A ticket B 101
            A deliver B 101 --to Pilot
        """)
        tell("AB", "departed B 101")
        tell("BA", "arrived A 101 --proof tail-lamp")
        assert [len(code.replace("-", "")) for code in (*spoken, grant)] == [4, 7, 3, 6, 6]
        assert railway.line("A", "B")["is_clear"]
        railway.mend_link()
