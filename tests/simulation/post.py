"""One station's daemon: the real Station, Office and Register, in a process that can die at any write."""

import contextlib

from lineclear_node.acts import requests
from lineclear_node.register.store import Register, StorageError
from lineclear_node.station.clock import Clock
from lineclear_node.station.executor import Executor
from lineclear_node.station.station import Station
from lineclear_node.station.status import station_view
from lineclear_node.text.locale import Locale
from lineclear_protocol.errors import InputError, Refusal
from rigs.wired import START_MS
from simulation.offers import check_offers
from simulation.watch import Watch, on_disk
from simulation.world import Violation, line_id

MISHAPS = ("crash before commit", "crash after commit", "crash before send", "disk full")
_ACCUSATIONS = ("barred", "fork", "doubt", "far-in-doubt")


class Crash(BaseException):
    """Nothing in the daemon may catch it."""


class _Disk(Register):
    def __init__(self, path, post):
        super().__init__(path)
        self._post = post

    def append(self, entries=(), **rest):
        if self._post.strikes("crash before commit"):
            raise Crash
        if self._post.strikes("disk full"):
            raise StorageError("The disk is full.")
        super().append(entries, **rest)
        for entry in entries:
            self._post.watch.written(entry.wire)
        if self._post.strikes("crash after commit"):
            raise Crash


class Post:
    def __init__(self, run, code, folder):
        self.run, self.code, self.folder = run, code, folder
        self.watch = Watch(run.world, code, on_disk(folder.register_file))
        self.skew_ms = 0
        self.mishap = None  # the kind, and how many chances of it are to pass first
        self.station = self.executor = self._register = self.last_shown = self._view_of = None
        self._state_at_crash = None

    @property
    def is_up(self):
        return self.station is not None

    def start(self):
        run = self.run
        clock = Clock(
            lambda: START_MS + int(run.now_s * 1000) + self.skew_ms, lambda: run.now_s, run.nonces.randbytes
        )
        with self._mortal():
            self._register = _Disk(self.folder.register_file, self)
            try:
                self.station = Station(self.folder, self._register, self._send, clock)
            except StorageError:
                if self._register.last_n():
                    raise
                raise Crash from None  # a daemon that cannot write its first entries does not start
            before, after = self._state_at_crash, self.station.ledger.state
            if before and before.n == after.n and before != after:
                raise Violation("restart", f"{self.code} knew {before} and now knows {after}")
            self.executor = Executor(self.station)
            self.station.connected()

    def stop(self):
        """With no farewell: whatever is not on disk is gone."""
        if self._register:
            self._register.close()
        self.station = self.executor = self._register = self._view_of = None

    def strikes(self, kind):
        if self.mishap is None or self.mishap[0] != kind:
            return False
        if self.mishap[1]:
            self.mishap = (kind, self.mishap[1] - 1)
            return False
        self.mishap = None
        self.run.fault(kind, self.code)
        return True

    def receive(self, wire):
        """Returns whether the register grew."""
        if not self.is_up:
            return False
        station, before = self.station, self.station.ledger.state.n
        with self._mortal():
            station.receive(wire)
        return station.ledger.state.n != before

    def flush(self):
        if self.is_up:
            with self._mortal():
                self.station.flush()

    def tick(self):
        if self.is_up:
            with self._mortal():
                self.station.tick()

    def challenge(self, far):
        """Returns the link's challenge, and a function that says whether it has been answered."""
        with self._mortal():
            channel = self.station.channels[far]
            challenge = channel.challenge()
            return challenge, lambda: channel.is_fresh(challenge)
        return None

    def act(self, act, link_challenge=None, **fields):
        """Returns the plan of what was done, the Refusal or InputError, or None if the daemon is down."""
        if not self.is_up:
            return None
        fields = {name: value for name, value in fields.items() if value is not None}
        said = f"{self.code} {act} " + " ".join(f"{name}={value}" for name, value in fields.items())
        self.run.note(said)
        with self._mortal():
            incoming = None
            if "name" in fields:
                incoming, fields["passphrase"] = self.executor.unlock(fields["name"], "practice"), "practice"
            request = requests.REQUEST.validate_python({"act": act, "yes": True, **fields})
            try:
                plan = self.executor.perform(request, incoming, link_challenge)
            except (Refusal, InputError) as refusal:
                code = getattr(refusal, "code", type(refusal).__name__)
                self.run.note(f"    refused: {code}")
                self.run.totals["refused", code] += 1
                return refusal
            for made in plan.made:
                self.watch.acknowledged(made.entry.wire)
            self.run.totals["acts", act] += 1
            return plan
        return None

    def status(self):
        """What the desk shows. It is drawn again only if the register, the key or a link has changed."""
        station = self.station
        links = [(c.confirmed, c.is_up(), c.doubt, c.far_in_doubt) for c in station.channels.values()]
        view_of = (station.ledger.state.n, self.executor.session, links)
        if view_of != self._view_of:
            self._view_of = view_of
            self.last_shown = station_view(self.executor, Locale.of(station.ledger.directory))
            if self.run.checks_offers:
                check_offers(self.executor, self.last_shown, self.run.totals)
        for alarm in self.last_shown.alarms:
            if alarm.code in _ACCUSATIONS:
                raise Violation("false-accusation", f"{self.code} shows: {alarm.text}")
        for section in self.last_shown.sections:
            for line in section.lines:
                self.run.world.shown(
                    self.code,
                    line_id(self.code, section.far, line.name),
                    clear=line.is_clear,
                    restored=line.means == "instruments",
                )
        return self.last_shown

    def is_manned(self):
        duty = self.is_up and self.status().duty
        return bool(duty) and not duty.locked

    def section(self, far):
        return next(section for section in self.status().sections if section.far == far)

    def line(self, far, name):
        return next(line for line in self.section(far).lines if line.name == name)

    def _send(self, far, wire):
        self.watch.sent(wire)
        if self.strikes("crash before send"):
            raise Crash
        self.run.broker.publish(self.code, far, wire)

    @contextlib.contextmanager
    def _mortal(self):
        try:
            yield
        except Crash:
            self._state_at_crash = self.station and self.station.ledger.state
            self.stop()
            self.watch.check_nothing_is_lost(self.folder.register_file)
