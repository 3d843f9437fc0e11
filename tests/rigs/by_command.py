"""A railway of real daemons, worked by the commands that its people would type."""

import contextlib
import shlex
import shutil

from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import wait_until
from rigs.live import audit_of, lineclear, live_railway

_TRAIN = {
    "ask": {},
    "grant": {},
    "ticket": {},
    "deliver": {"to": "Loco Pilot"},
    "departed": {},
    "arrived": {"proof": "tail-lamp"},
}


@contextlib.contextmanager
def opened_railway(path, plan, **options):
    """Everyone is signed on and every line is open. Whatever is then done must leave a clean audit."""
    with live_railway(path, plan, **options) as running:
        Crew(running.client).open(plan.sections)
        yield (railway := ByCommand(running))
        railway.check_audit()


class ByCommand:
    """A command is written after the code of the station at which it is typed, or after `inspector`."""

    def __init__(self, running):
        self.running, self.path = running, running.railway.path
        self.is_linked = True

    def folder(self, code):
        return self.running.railway.station(code).path

    def do(self, script, status=0):
        """One command on each line. Every affirmation is given. Gives all that the last one printed."""
        for who, command, *rest in map(shlex.split, script.strip().splitlines()):
            if who == "inspector":
                ran = lineclear(who, command, self.path, *rest, status=status)
            else:
                wait_s = 60 if self.is_linked and command in ("ticket", "deliver") else 0
                affirming = () if command in ("status", "register") else ("--yes", "--wait", wait_s)
                ran = lineclear(command, *rest, *affirming, status=status, LINECLEAR_STATION=self.folder(who))
            self.settle()
        return ran.stdout + ran.stderr

    def refuses(self, command, words, status=1):
        said = self.do(command, status)
        assert words in said, said

    def work(self, train, ends="AB", *, after=None, until="arrived", gates=None):
        """The steps of an ordinary train. They go through the API, which is quicker."""
        acts = list(_TRAIN)
        for act in acts[acts.index(after) + 1 if after else 0 : acts.index(until) + 1]:
            here, far = reversed(ends) if act in ("grant", "arrived") else ends
            fields = _TRAIN[act] | ({"gates": gates} if act == "grant" else {})
            assert self.act(here, act, far=far, train=train, wait_s=60, **fields)["received"]

    def act(self, code, act, /, **fields):
        return self.running.client(code).act(act, yes=True, **fields)

    def declare(self, ends="AB", last="NIL"):
        """Both ends declare the section clear, and it opens."""
        for here, far in (ends, reversed(ends)):
            self.do(f"{here} suspend {far} --reason Failed --last {last} --clear")
        for here, far in (ends, reversed(ends)):
            lines = self.lines(here, far)
            assert {line["is_clear"] for line in lines.values()} == {True}, lines

    def hear(self, ends, step):
        """The first end reads out its latest code for that step, and the other enters it."""
        here, far = ends
        code = next(said["code"] for said in reversed(self.line(here, far)["spoken"]) if said["step"] == step)
        self.do(f"{far} hear {here} {code}")

    def status(self, code):
        return self.running.client(code).status()

    def sections(self, code):
        return {section["far"]: section for section in self.status(code)["sections"]}

    def lines(self, here, far):
        return {line["name"]: line for line in self.sections(here).get(far, {"lines": []})["lines"]}

    def line(self, here, far):
        (line,) = self.lines(here, far).values()
        return line

    def offered(self, here, far):
        return [step["act"] for step in self.line(here, far)["steps"] if not step["barred"]]

    def alarms(self, code):
        return {alarm["code"]: alarm["text"] for alarm in self.status(code)["alarms"]}

    def latest(self, code, kind):
        return [row for row in self.running.client(code).register(newest=60) if row["kind"] == kind][-1]

    def until(self, holds, what):
        wait_until(holds, what, 60)
        self.settle()

    def settle(self):
        """Wait until each daemon has all that its running neighbours have sent."""

        def is_quiet():
            views = {code: self.sections(code) for code in self.running.daemons}
            return all(
                ours["confirmed"] and ours["sent"] == ours["receipted"] == views[far][here]["received"]
                for here, sections in views.items()
                for far, ours in sections.items()
                if here in views.get(far, ())
            )

        if self.is_linked:
            wait_until(is_quiet, "every message to be received", 60)

    def start(self, *codes):
        self.running.start(*codes)
        self.running.codes = sorted({*self.running.codes, *codes})
        self.settle()
        for code in codes:
            self.act(code, "sign-on", name="Day Master", passphrase="practice")

    def cut_link(self):
        self.running.broker.stop()
        self.is_linked = False
        for code in self.running.daemons:
            self.until(lambda code=code: not self._hears_anyone(code), f"{code} to lose the link")

    def _hears_anyone(self, code):
        return any(section["link"] == "up" for section in self.sections(code).values())

    def mend_link(self):
        self.running.broker.start()
        self.is_linked = True
        self.settle()

    def put_back(self, code, backup):
        self.running.stop(code)
        shutil.rmtree(self.folder(code))
        shutil.copytree(backup, self.folder(code))

    def check_audit(self):
        self.settle()
        assert audit_of(self.running).faults == []
