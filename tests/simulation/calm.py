"""After the storm: every train must get through with no false entry, and then one on each line."""

from simulation import paper
from simulation.releases import TODAY
from simulation.track import Train, line_id
from simulation.world import Violation

_ROUNDS = 250
_PAUSE_S = 61  # longer than any wait that a desk asks for
# How many times nothing has moved before each remedy is tried. The ordinary steps come first.
_THOROUGH, _ON_PAPER, _UPGRADE, _READMIT = 2, 4, 8, 8


class Calm:
    def __init__(self, run):
        self.run, self.world, self.office = run, run.world, run.office
        self.posts, self.masters = run.posts, run.masters

    def play(self):
        run = self.run
        if self.world.closing and "release 1" in run.life.kinds:
            run.link_stays_dead = False  # a new line needs an upgrade, and that is learnt only by link
        run.note("the faults stop" + (", but the link stays dead" if run.link_stays_dead else ""))
        run.totals["endings", "by telephone alone" if run.link_stays_dead else "with the link"] += 1
        self.world.is_calm = True
        run.life.end()
        run.broker.mend()
        if run.link_stays_dead:
            run.life.link_is_dead = True
            run.broker.queue.clear()
        for post in self.posts.values():
            post.mishap = None
            if not post.is_up:
                post.start()
        self.office.finish()
        run.pass_time(_PAUSE_S)
        if run.link_stays_dead:
            self._settle()
            run.link_stays_dead = run.life.link_is_dead = False
            run.pass_time(_PAUSE_S)
        if self.world.old_copies or run.rng.random() < 0.1:
            self._raise_dangers()
        had_tickets = {
            train.number: len(train.been) + bool(train.on or train.ticket) for train in self._trains()
        }
        self._settle()
        self._prove_each_line(had_tickets)
        run.totals["trains", "through"] += sum(train.is_through for train in self._trains())

    def _trains(self):
        return self.world.trains.values()

    def _raise_dangers(self):
        """Whatever has gone before, a danger must still be heard."""
        self.run.broker.carry()
        for one, other, name in self.office.lines_in_use:
            for code in (one, other):
                self.masters[code].raise_danger(one, other, name)
        self.run.broker.carry()
        self.run.check_dangers()

    def _prove_each_line(self, had_tickets):
        """A line is proved by a train that got its ticket in the calm."""
        for number, (one, other, name) in enumerate(self.office.lines_in_use, 901):
            routes = {"down": [one + other], "up": [other + one]}.get(name.partition("-")[0])
            routes = routes or [one + other, other + one]
            if not any(
                r in t.been[had_tickets.get(t.number, 1) - 1 :] for r in routes for t in self._trains()
            ):
                self.world.trains[str(number)] = Train(str(number), self.run.rng.choice(routes))
        self._settle()

    def _settle(self):
        """Until every train is through, and both ends of every line show it clear or on its instruments."""
        run, telephone, idle = self.run, self.run.telephone, 0
        for _ in range(_ROUNDS):
            run.broker.carry()
            run.check_dangers()
            telephone.locked_out = False
            worked = run.move_trains() | run.work()
            if run.link_stays_dead or not worked:
                worked |= bool(run.read_out(thoroughly=idle > _THOROUGH))
            if self._readmit_if_told() or worked:
                continue
            unsettled = [line for line in self.office.lines if not self._is_settled(*line)]
            if not unsettled and self._is_over():
                return
            idle += not telephone.locked_out or bool(self.world.old_copies)
            self._call_in_the_engineer(idle)
            if idle % 2 and not telephone.locked_out:
                for line in unsettled:
                    self._put_right(*line, idle)
            else:
                run.pass_time(_PAUSE_S)
                if idle > _THOROUGH and not telephone.locked_out:
                    telephone.try_afresh()
        raise Violation("stuck", f"there are no faults, and {_ROUNDS} rounds of lawful acts do not end it")

    def _readmit_if_told(self):
        for code in sorted(self.world.old_copies):
            alarms = [alarm for post in self.posts.values() for alarm in post.status().alarms]
            if self.posts[code].status().barred or any((a.code, a.far) == ("fork", code) for a in alarms):
                self._readmit(code)
                return True
        return False

    def _call_in_the_engineer(self, idle):
        """Only a station that does run on an old copy is re-admitted, so that this hides no other fault."""
        for code in sorted(self.world.old_copies) if idle > _READMIT else ():
            self._readmit(code)
        for post in self.posts.values() if idle > _UPGRADE or self.world.closing else ():
            self.run.life.upgrade(post)

    def _readmit(self, code):
        self.run.life.readmit(self.posts[code])
        self.office.finish()

    def _put_right(self, one, other, name, idle):
        line = line_id(one, other, name)
        ends = [(self.masters[here], far) for here, far in ((one, other), (other, one))]
        views = [master.post.line(far, name) for master, far in ends]
        links = [
            view and master.post.section(far).link for (master, far), view in zip(ends, views, strict=True)
        ]
        is_open = links == ["up", "up"] and all(view.means == "link" for view in views)
        if is_open and not self._has_excuse(views):
            raise Violation("stuck", f"{line} is open and its link is up, yet nothing can be done")
        for (master, far), view, theirs in zip(ends, views, views[::-1], strict=True):
            is_lost = theirs and theirs.far_danger and not (view and view.danger)
            if is_lost and idle > _ON_PAPER and (view or not self.run.link_stays_dead):
                master.did("danger", far=far, line=name)  # his register has lost it, and only he can lift it
            if (
                view
                and idle > _ON_PAPER
                and master.post.release is TODAY
                and paper.write_up(master, far, name)
            ):
                self.run.totals["events", "written up on paper afterwards"] += 1
            if view and line in self.world.closing and master.post.release is TODAY:
                is_over = view.far_danger and idle > _ON_PAPER and not (theirs and theirs.danger)
                if is_over:  # the far Station Master says so by telephone
                    self.world.dangers.pop((far, line), None)
                master.did("close-line", far=far, line=name, danger_is_over=is_over)
        if line not in self.world.closing:
            self.run.confer(one, other, name)

    def _has_excuse(self, views):
        """Release 1 can lose a danger that the far end still shows: by re-admission, or a rejected lift."""
        life, (one, other) = self.run.life, views
        has_lost_danger = (one.danger, other.danger) != (other.far_danger, one.far_danger)
        return self.world.closing or life.has_had_old_copy or ("release 1" in life.kinds and has_lost_danger)

    def _is_settled(self, one, other, name):
        ends = [self.posts[one].line(other, name), self.posts[other].line(one, name)]
        if line_id(one, other, name) in self.world.closing:
            return ends == [None, None]
        if None in ends or ends[0].means != ends[1].means or any(e.danger or e.far_danger for e in ends):
            return False
        to_come = any(
            train.waits(here, far) and ends[0].worked in (train.direction, "both")
            for train in self._trains()
            for here, far in ((one, other), (other, one))
        )
        if to_come and self.run.link_stays_dead and ends[0].means == "link":
            return False
        return all(line.is_clear or (line.means == "instruments" and not to_come) for line in ends)

    def _is_over(self):
        channels = [p.station.channels[s.far] for p in self.posts.values() for s in p.status().sections]
        is_received = self.run.link_stays_dead or not any(channel.unreceipted for channel in channels)
        in_use = {code for line in self.office.lines_in_use for code in line[:2]}
        return is_received and all(train.is_through or train.at not in in_use for train in self._trains())
