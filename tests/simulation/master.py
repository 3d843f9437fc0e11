"""A Station Master. He goes by his own desk, the trains that he can see, and what he hears by telephone.

He may try anything, but he does not lie about what only he can know: that a train has come in, or that he
has its ticket back.
"""

from lineclear_node.rules.telephone import NeedsEcho
from lineclear_node.station.executor import Plan
from rigs.wired import DAY, NIGHT
from simulation.world import line_id

_FIRST_LAST_TRAIN = "100"
_REASON = "Simulated"
_WHIMS = {
    "called": ("refuse", "counter", "counter"),
    "asked": ("cancel",),
    "holding": ("cancel",),
    "ticketed": ("cancel", "reopen", "reopen"),
    "stopped": ("reopen",),
    "given": ("withdraw", "withdraw", "withdraw", "replace-pn", "reopen"),
    "coming": ("incomplete", "t1410", "reopen"),
}
_ANY_TIME = ("danger", "danger", "redeclare", "restore", "change duty")
_BLUNDERS = (
    *("ask", "counter", "grant", "replace-pn", "refuse", "ticket", "deliver", "departed", "arrived"),
    *("cancel", "ack", "withdraw", "danger-over", "restore", "suspend", "telephone", "sign-off"),
)
_TEMPTATIONS = {
    "asked": ("ticket",),
    "ticketed": ("cancel", "suspend"),
    "stopped": ("cancel", "deliver"),
    "sent": ("ask", "suspend"),
    "given": ("arrived", "suspend"),
    "withdrawing": ("ask", "restore"),
    "coming": ("ask", "restore"),
}


class Master:
    def __init__(self, run, post):
        self.run, self.rng, self.world, self.post, self.code = run, run.rng, run.world, post, post.code
        self._waiting = None  # a ticket or delivery, while the link's echo is awaited

    def sign_on(self):
        duty = self.post.status().duty
        return self._did("sign-on", name=duty.name if duty else DAY)

    def work(self, far, name):
        """Take the step, if there is one, that moves things forward on a line. Returns whether he did."""
        if self._waiting:
            return self._finish_waiting()
        if not self.post.is_manned():
            return self.sign_on()
        section, line = self.post.section(far), self.post.line(far, name)
        if not section.confirmed:
            return self.run.may_telephone() and self.run.telephone.challenge(
                self.post, self.run.posts[far], section.challenge
            )
        if line.danger and self.run.is_time_to_lift():
            return self._did("danger-over", far=far, line=name)
        act = self._next_step(far, line, section.link == "up")
        return act is not None and self._take(act, far, line)

    def open(self, far, name):
        """Declare a line that is not open, from his own desk alone."""
        section, line = self.post.section(far), self.post.line(far, name)
        if not section.confirmed or line.danger or line.far_danger:
            return
        offered = next((step.act for step in line.steps if step.next), None)
        if not (line.far_declared and offered in ("suspend", "telephone", "restore")):
            offered = self.run.means(link_is_up=section.link == "up")
        self.declare(offered, far, name, self.last_train(far, name), self.outstanding(far, name))

    def whim(self, far, name):
        """Something lawful that does not move the train forward."""
        line = self.post.line(far, name)
        whim = self.rng.choice(_WHIMS.get(line.state, ()) * 3 + _ANY_TIME)
        if whim == "danger":
            train = self.rng.choice((None, None, None, "101"))
            self._did("danger", far=far, line=self.rng.choice([name, None]), train=train)
        elif whim == "change duty":
            duty = self.post.status().duty
            relief = NIGHT if duty and duty.name == DAY else DAY
            if self.rng.random() < 0.7:
                self._did("hand-over", name=relief, still_occupied=self.rng.choice([_REASON, _REASON, None]))
            else:
                self._did("take-over", name=relief, reason=_REASON)
        elif whim == "restore" and self.run.posts[far].is_manned() and self.rng.random() < 0.5:
            self.run.confer(self.code, far, name, "restore")
        elif whim in ("redeclare", "restore"):
            means = self.rng.choice(["suspend", "telephone"]) if whim == "redeclare" else whim
            self.declare(means, far, name, self.last_train(far, name), self.outstanding(far, name))
        elif whim == "reopen":
            if self.run.posts[far].is_manned():
                self.run.confer(self.code, far, name)
        else:
            self._take(whim, far, line)

    def blunder(self, far, name):
        """Any act at all, whatever the desk shows. If the desk lets it through, the railway obeys it."""
        line = self.post.line(far, name)
        act = self.rng.choice(_BLUNDERS + _TEMPTATIONS.get(line.state, ()) * 8)
        train = self.rng.choice(list(self.world.trains))
        if line.train and self.rng.random() < 0.8:
            train = line.train.train
        on_instruments = self.world.on_instruments(line_id(self.code, far, name))
        is_declaration = act in ("restore", "suspend", "telephone")
        if act == "arrived" and line.state == "coming":
            return
        if is_declaration and on_instruments and on_instruments.route[0] == self.code:
            return  # no daemon knows of that train, so one of the two must tell the truth
        self.run.note(f"{self.code} blunders")
        self.run.totals["events", "blunders"] += 1
        if is_declaration:
            last, other = self.last_train(far, name), self.run.masters[far]
            self.declare(act, far, name, last, None)
            if not on_instruments and self.rng.random() < 0.5:
                other.declare(act, self.code, name, last, None)  # he takes the other's word for it
        elif act == "sign-off":
            self._did(act)
        elif act == "danger-over":
            self._did(act, far=far, line=name)
        elif act == "cancel":
            self._did(act, far=far, line=name, train=train, reason=_REASON)
        else:
            self._take(act, far, line, train)

    def last_train(self, far, name):
        return next((last.train for last in self.post.line(far, name).last_trains), _FIRST_LAST_TRAIN)

    def outstanding(self, far, name):
        """The train that his register has on the line, and the station that it runs towards."""
        line = self.post.line(far, name)
        if line.train and line.state not in ("called", "cancelling", "cancelled"):
            return line.train.train, far if line.train.outward else self.code
        train = self.world.on_instruments(line_id(self.code, far, name))
        return train and (train.number, train.route[1])

    def declare(self, means, far, name, last, outstanding):
        if means == "restore" and not outstanding:
            return self._did(means, far=far, line=name)
        train, towards = outstanding or (None, None)
        ticket = train and self.world.trains[train].ticket
        act = "suspend" if means == "restore" else means
        found = {"clear": not train, "occupied": train, "towards": towards}
        did = self._did(act, far=far, line=name, reason=_REASON, last=last, **found)
        if did and ticket and self.world.trains[train].on is None:
            self.run.totals["events", "declared over a live ticket"] += 1
        return did

    def cancel(self, far, name):
        return self._take("cancel", far, self.post.line(far, name))

    def _next_step(self, far, line, link_is_up):
        free = [step.act for step in line.steps if step.barred is None]
        train = line.train and self.world.trains[line.train.train]
        can_talk = link_is_up or line.means == "telephone"
        match line.state:
            case "clear":
                return "ask" if "ask" in free and can_talk and self._next_train(far) else None
            case "called":
                return "grant" if "grant" in free else "refuse" if line.means else None
            case "asked":
                return None if line.means and can_talk else "cancel"
            case "holding":
                return "ticket" if "ticket" in free else "cancel"
            case "ticketed" | "stopped":
                if not train.waits(self.code, far):
                    return "departed"
                if "deliver" in free:
                    return "deliver"
                may_go = line.state == "ticketed" and not (line.danger or line.far_danger)
                return None if may_go and train.ticket else "cancel"
            case "sent":
                return "returned" if train.waits(self.code, far) and not train.ticket else None
            case "coming":
                return "arrived" if train.has_reached(self.code) else None
            case "cancelled":
                return "ack"
        return None

    def _next_train(self, far):
        return next((train for train in self.world.trains.values() if train.waits(self.code, far)), None)

    def _take(self, act, far, line, train=None):
        fields = {"far": far, "line": line.name, "train": train or (line.train and line.train.train)}
        if act in ("ask", "counter"):
            if (ours := self._next_train(far)) is None:
                return False
            fields |= {"train" if act == "ask" else "for_train": ours.number, "train_class": ours.train_class}
            fields["train"] = fields["train"] or ours.number
        elif act in ("ticket", "deliver"):
            return self._begin_waiting(act, fields, line)
        elif act in ("grant", "replace-pn"):
            fields["gates"] = [{"gate": gate, "pn": 33} for gate in self.post.section(far).gates] or None
        elif act in ("refuse", "withdraw", "cancel"):
            fields["reason"] = _REASON
        elif act == "t1410":
            fields["reception_line"] = "Loop"
        elif act == "arrived" and line.train and line.train.intact_register_sent:
            fields |= {"proof": "t1410", "pn": 44}
        elif act in ("arrived", "returned"):
            fields["proof"] = "tail-lamp"
        if act == "cancel" and line.train.delivered:
            if not self.world.trains[line.train.train].waits(self.code, far):
                return False
            self.world.give_up_ticket(self.world.trains[line.train.train])
            self.run.note(f"{self.code} has the ticket of {line.train.train} back")
            fields["ticket_recovered"] = True
        did, other = self._did(act, **fields), self.run.posts[far]
        if did and act == "ask" and other.is_up and other.line(self.code, line.name).state == "asked":
            self.run.totals["events", "enquiries crossed"] += 1
        return did

    def _begin_waiting(self, act, fields, line):
        """As the daemon's API does: challenge the far end over the link, and give the echo time to come."""
        fields["to"] = "Loco Pilot" if act == "deliver" else None
        asked_at = self.world.moment
        if line.means != "link":
            return self._hand_out(act, fields, asked_at, None)
        if challenged := self.post.challenge(fields["far"]):
            self.run.note(f"{self.code} challenges {fields['far']} over the link")
            self._waiting = (self.post.executor, act, fields, asked_at, *challenged)
        return True

    def _finish_waiting(self):
        executor, act, fields, asked_at, challenge, is_answered = self._waiting
        if executor is self.post.executor and not is_answered() and self.run.is_patient():
            return False
        self._waiting = None
        if executor is self.post.executor:
            self._hand_out(act, fields, asked_at, challenge)
        return True

    def _hand_out(self, act, fields, asked_at, challenge):
        self.world.asked_at[self.code] = asked_at
        outcome = self.post.act(act, challenge, **fields)
        if not isinstance(outcome, NeedsEcho):
            return isinstance(outcome, Plan)
        far, line, train = fields["far"], fields["line"], fields["train"]
        return self.run.telephone.challenge(
            self.post, self.run.posts[far], outcome.challenge, act, line, train
        )

    def _did(self, act, **fields):
        return isinstance(self.post.act(act, **fields), Plan)
