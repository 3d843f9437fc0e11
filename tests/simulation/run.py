"""One run: a storm of faults, a calm in which every train must get through, and then the audit."""

import hashlib
import random
from collections import Counter

import structlog

from lineclear_node.admin.audit.auditor import audit
from simulation.broker import ACCIDENTS, TRICKS, Broker
from simulation.master import Master
from simulation.post import MISHAPS, Post
from simulation.railways import LAYOUTS
from simulation.telephone import SLIPS, Telephone
from simulation.world import Train, Violation, World, line_id

_UPSETS = (*TRICKS, *MISHAPS, "partition", "withholding", "clock jump")
FAULTS = (*ACCIDENTS, *SLIPS, *_UPSETS)
_CALM_ROUNDS = 200
_PAUSE_S = 61  # longer than any wait that a desk asks for


class Failure(AssertionError):
    def __init__(self, run, cause):
        self.kind = cause.kind if isinstance(cause, Violation) else "exception"
        self.headline = f"Seed {run.seed} fails. {cause if isinstance(cause, Violation) else repr(cause)}"
        super().__init__("\n".join([self.headline, *run.trace, *run.desks(), self.headline]))


class Run:
    """All that happens follows from `seed`."""

    def __init__(self, seed, railways, *, checks_offers=False):
        self.checks_offers = checks_offers  # it makes a run slower
        self.seed, self.rng, self.nonces = seed, random.Random(seed), random.Random(f"nonces {seed}")
        self.totals, self.trace, self.fingerprint = Counter(), [], hashlib.sha256()
        self.now_s, self.stormy = 0.0, False
        rng = self.rng
        layout = rng.choices(list(LAYOUTS), (14, 3, 2, 1))[0]
        self._railway = railways(layout)
        self._railway.reset(brand_new=rng.random() < 0.05)
        plan = self._railway.plan
        self.sections = [section.ends for section in plan.sections]
        self._lines = [(*s.ends, line.name) for s in plan.sections for line in s.lines]

        # Each run has its own few kinds of fault, so that each kind gets runs in which it stands out.
        self._faults = [fault for fault in FAULTS if rng.random() < 0.5]
        self._accident_rate = rng.choice((0.03, 0.1, 0.2))
        self._whim_rate = rng.choice((0.1, 0.2, 0.3))
        self._blunder_rate = rng.choice((0.05, 0.2, 0.35))
        self._prefers_telephone = rng.random() < 0.2
        self._link_stays_dead = rng.random() < 0.2

        self.world = World(self._trains("".join(plan.stations)))
        self.broker, self.telephone = Broker(self), Telephone(self)
        self.posts = {code: Post(self, code, folder) for code, folder in self._railway.folders.items()}
        self.masters = {code: Master(self, post) for code, post in self.posts.items()}
        self.totals["runs", layout] += 1
        self.note(f"{layout}; " + ", ".join(f"{t.number} {t.route}" for t in self.world.trains.values()))

    def play(self):
        """Raises Failure."""
        try:
            with structlog.testing.capture_logs():
                self._begin()
                self._storm()
                self._calm()
                self._audit()
        except Exception as cause:
            raise Failure(self, cause) from cause
        finally:
            for post in self.posts.values():
                post.stop()
        return self

    def note(self, text):
        self.trace.append(f"{self.now_s:7.0f}s  {text}")

    def fault(self, kind, detail):
        self.totals["faults", kind] += 1
        self.note(f"! {kind}: {detail}")

    def accident(self, kinds, times=1):
        """The fault, if any, that befalls one packet or call."""
        if not self.stormy or self.rng.random() >= times * self._accident_rate:
            return None
        return self.rng.choice([kind for kind in kinds if kind in self._faults] or [None])

    def may_telephone(self):
        return self.rng.random() < 0.3 if self.stormy else self._link_stays_dead

    def is_time_to_lift(self):
        return not self.stormy or self.rng.random() < 0.4

    def is_patient(self):
        return self.stormy and self.rng.random() < 0.6

    def means(self, *, link_is_up):
        return "suspend" if link_is_up and not self._prefers_telephone else "telephone"

    def desks(self):
        """What each desk shows now."""
        for code, post in self.posts.items():
            for section in post.last_shown.sections if post.last_shown else ():
                for line in section.lines:
                    yield f"{code} last showed {section.far} {line.name} ({line.means}): {line.words}"

    def _trains(self, codes):
        routes = [codes, codes[::-1]] if len(codes) == 2 else [codes, codes[::-1], codes[:2], codes[:0:-1]]
        chosen = self.rng.sample(routes, 2)
        if len(codes) == 2 and self.rng.random() < 0.15:
            chosen.append(self.rng.choice(routes))
        classes = ("express", "passenger", "passenger", "goods")
        return [Train(str(101 + n), route, self.rng.choice(classes)) for n, route in enumerate(chosen)]

    def _begin(self):
        if self.rng.random() < 0.15:
            train = self.world.trains["101"]
            here, far = train.route[:2]
            names = [name for *ends, name in self._lines if {here, far} == set(ends)]
            train.on = line_id(here, far, names[0] if len(names) == 1 else "down" if here < far else "up")
            self.note(f"101 is in {train.on} when the instruments fail")
        for post in self.posts.values():
            post.start()
        if self.rng.random() < 0.85:
            self.broker.carry()
            for master in self.masters.values():
                master.sign_on()
            for line in self._lines:
                self.confer(*line)
            self.broker.carry()
            while self._read_out():
                pass
            # The storm breaks at any stage of the first train, up to its ticket being in the pilot's hand.
            for _ in range(self.rng.choice((0, 0, 0, 1, 2, 3, 4, 5, 5))):
                self._work()
                self._read_out()

    def _storm(self):
        self.stormy, rng = True, self.rng
        upsets = [fault for fault in self._faults if fault in _UPSETS]
        for _ in range(rng.randrange(15, 60)):
            self._take_turn()
            if rng.random() < 0.75:
                self.broker.carry(rng.choice((1, 2, 12, 12)))
            if rng.random() < 0.3:
                self._move_trains()
            if rng.random() < 0.15:
                self._pass_time(rng.choices((1, 3, 9, 40, 1800), (8, 8, 3, 2, 1))[0])
            if upsets and rng.random() < 0.3:
                self._upset(rng.choice(upsets))
            if rng.random() < 0.15:
                self.broker.let_one_go()
                self.telephone.let_one_go()
            if (self.broker.cut or self.broker.withheld) and rng.random() < 0.08:
                self.broker.mend()
        self.stormy = False

    def _take_turn(self):
        *ends, name = self.rng.choice(self._lines)
        self.rng.shuffle(ends)
        master, far = self.masters[ends[0]], ends[1]
        if not master.post.is_up:
            self.note(f"{master.code} starts")
            master.post.start()
            return
        # Whims and blunders matter most while a train is being dealt with.
        chance = self.rng.random() * (1 if master.post.line(far, name).train else 5)
        if chance < self._whim_rate and master.post.is_manned():
            master.whim(far, name)
        elif 0 < chance - self._whim_rate < self._blunder_rate:
            master.blunder(far, name)
            if master.post.is_up:
                master.post.status()  # for the checker to see, before the far end can object
        elif not master.work(far, name) and master.post.is_up:
            self._take_stock(master, far, name)

    def _take_stock(self, master, far, name):
        other = self.posts[far]
        if self.rng.random() < 0.1:
            self.telephone.try_afresh()
        if self.telephone.read_out(other, master.post) or not master.post.is_manned():
            return
        line = master.post.line(far, name)
        link_has_died = line.means == "link" and master.post.section(far).link == "down"
        if line.means in ("link", "telephone") and not link_has_died:
            return
        if line.declared is None:
            master.open(far, name)
        elif self.rng.random() < 0.3 and other.is_manned():
            self.confer(master.code, far, name)

    def _upset(self, kind):
        post = self.rng.choice(list(self.posts.values()))
        if kind in TRICKS:
            self.broker.play(kind)
        elif kind in MISHAPS:
            post.mishap = (kind, self.rng.randrange(4))
        elif kind == "partition":
            self.broker.partition()
        elif kind == "withholding":
            self.broker.withhold()
        else:
            jump_s = self.rng.choice((-1, 1)) * self.rng.choice((90, 3600, 86_400, 400 * 86_400))
            post.skew_ms += jump_s * 1000
            self.fault(kind, f"{post.code} by {jump_s} s")

    def _move_trains(self):
        moved = False
        for train in self.world.trains.values():
            if train.on and train.ticket and self.stormy and self.rng.random() < 0.25:
                self.note(f"{train.number} sets back")
                self.world.set_back(train)
            elif train.on:
                self.note(f"{train.number} arrives at {train.route[train.leg + 1]}")
                self.world.arrive(train)
                self.totals["trains", "sections run"] += 1
            elif train.ticket:
                self.note(f"{train.number} enters {train.ticket.line}")
                self.world.start(train)
            else:
                continue
            moved = True
        return moved

    def _pass_time(self, seconds):
        self.now_s += seconds
        for post in self.posts.values():
            post.tick()

    def _work(self):
        """Each Station Master takes his next step on each line. Returns whether any had one."""
        worked = False
        for one, other, name in self._lines:
            for here, far in ((one, other), (other, one)):
                worked |= self.masters[here].work(far, name)
                self.broker.carry()
        return worked

    def _read_out(self, *, thoroughly=False):
        pairs = [pair for ends in self.sections for pair in (ends, ends[::-1])]
        return sum(
            self.telephone.read_out(self.posts[one], self.posts[other], thoroughly=thoroughly)
            for one, other in pairs
        )

    def confer(self, one, other, name, means=None):
        """The two compare registers by telephone, and declare any train that either has on the line."""
        ends = [(self.masters[one], other), (self.masters[other], one)]
        link_is_up = all(master.post.section(far).link == "up" for master, far in ends)
        outstanding = next(filter(None, (master.outstanding(far, name) for master, far in ends)), None)
        last = ends[0][0].last_train(other, name)
        if not self.stormy and link_is_up and all(m.post.line(far, name).means == "link" for m, far in ends):
            raise Violation(
                "stuck", f"{one}-{other} {name} is open and its link is up, yet nothing can be done"
            )
        for master, far in ends:
            master.declare(means or self.means(link_is_up=link_is_up), far, name, last, outstanding)

    def _calm(self):
        self.note("the faults stop" + (", but the link stays dead" if self._link_stays_dead else ""))
        self.totals["endings", "by telephone alone" if self._link_stays_dead else "with the link"] += 1
        self.broker.mend()
        if self._link_stays_dead:
            self.broker.queue.clear()
            self.broker.cut = {(one, other) for one in self.posts for other in self.posts}
        for post in self.posts.values():
            post.mishap = None
            if not post.is_up:
                post.start()
        self._pass_time(_PAUSE_S)
        self._settle()
        if self._link_stays_dead:
            self._link_stays_dead = False
            self.broker.mend()
            self._pass_time(_PAUSE_S)
            self._settle()
        self.totals["trains", "through"] += len(self.world.trains)

    def _settle(self):
        """Until every train is through, and both ends of every line show it clear or on its instruments."""
        idle = 0
        for _ in range(_CALM_ROUNDS):
            self.broker.carry()
            self.telephone.locked_out = False
            worked = self._move_trains() | self._work()
            if self._link_stays_dead or not worked:
                worked |= bool(self._read_out(thoroughly=idle > 2))
            if worked:
                continue
            unsettled = [line for line in self._lines if not self._is_settled(*line)]
            if not unsettled and self._is_over():
                return
            idle += not self.telephone.locked_out
            if unsettled and idle % 2 and not self.telephone.locked_out:
                for line in unsettled:
                    self.confer(*line)
            else:
                self._pass_time(_PAUSE_S)
                if idle > 2 and not self.telephone.locked_out:
                    self.telephone.try_afresh()
        raise Violation(
            "stuck", f"there are no faults, and {_CALM_ROUNDS} rounds of lawful acts do not end it"
        )

    def _is_settled(self, one, other, name):
        ends = [self.posts[one].line(other, name), self.posts[other].line(one, name)]
        to_come = any(
            pair in train.route[train.leg :]
            for train in self.world.trains.values()
            for pair, worked in ((one + other, "down"), (other + one, "up"))
            if ends[0].worked in (worked, "both")
        )
        if to_come and not all(line.is_clear for line in ends):
            return False
        if ends[0].means != ends[1].means:
            return False
        if to_come and self._link_stays_dead and ends[0].means == "link":
            return False
        return all(line.is_clear or line.means == "instruments" for line in ends)

    def _is_over(self):
        channels = [channel for post in self.posts.values() for channel in post.station.channels.values()]
        is_received = self._link_stays_dead or not any(channel.unreceipted for channel in channels)
        return is_received and all(train.is_through for train in self.world.trains.values())

    def _audit(self):
        for post in self.posts.values():
            post.station.close()
            post.stop()
            post.watch.check_nothing_is_lost(post.folder.register_file)
        verdict = audit([post.folder.path for post in self.posts.values()], self._railway.trust)
        if not verdict.clean:
            raise Violation("audit", "; ".join(map(str, verdict.faults)))
        self.totals["audit", "entries"] += sum(register.last for register in verdict.registers)
