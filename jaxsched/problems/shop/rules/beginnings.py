"""Which work has begun, on what machine and with whom. Where the progress is silent, the previous schedule tells.

Such an operation is left with one mode of time 0, and waits for nothing.
"""

import numpy as np

from jaxsched.problems.shop import graphs
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.draft import Draft, Modes
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.situation import DONE, OPEN, RUNNING, UNKNOWN, PreviousPlan, Situation


def _read(draft: Draft) -> None:
    situation, previous = draft.situation, draft.facts.get("previous")
    _Reported(draft, situation, previous).settle()
    if previous is not None:
        _assume_as_planned(draft, situation, previous)
    if situation.now or situation.begun.any():
        draft.rules.add("progress")
    if situation.begun.any():
        _leave_one_mode(draft, situation)
        _relink(draft, situation)


class _Reported:
    """Gives each operation that is reported as begun one machine and one worker. The surest choose first."""

    def __init__(self, draft: Draft, situation: Situation, previous: PreviousPlan | None) -> None:
        self.draft, self.situation, self.previous = draft, situation, previous
        self.unlimited = draft.arrays.get("unlimited", np.zeros(len(draft.machines), bool))
        self.setter = draft.setters
        self.holders: dict[tuple[str, int], int] = {}  # the running operation on a machine or with a worker

    def settle(self) -> None:
        situation, modes = self.situation, self.draft.modes
        begun = np.flatnonzero(situation.begun).tolist()
        options = {o: self._machines(o) for o in begun}
        unsure = [o for o in sorted(begun, key=lambda o: len(options[o])) if not self._place(o, options[o])]
        for o in sorted(begun, key=lambda o: situation.worker[o] == NOBODY):
            own = modes.of(o)
            own = own.only(own.machine == situation.machine[o]) if situation.machine[o] in own.machine else own
            if not self._staff(o, own.worker.tolist()):
                unsure.append(o)
            situation.work[o] = own.time[np.argmax(own.worker == situation.worker[o])]
            self._borrow_times(o)
        self.draft.faults.raise_any()
        self.draft.warn_of(
            [o for o in dict.fromkeys(unsure) if not situation.omitted[o]],
            "has begun, but its machine or worker is not named, so one is assumed. Name it in the table 'progress'",
        )

    def _machines(self, o: int) -> list[int]:
        able, named = self.draft.modes.of(o).machine.tolist(), self.situation.choices[o]
        return sorted(set(able) & set(named) or named or set(able))

    def _place(self, o: int, options: list[int]) -> bool:
        """Returns whether there is no doubt."""
        situation = self.situation
        planned = NOBODY if self.previous is None else int(self.previous.machine[o])
        running = situation.status[o] == RUNNING
        free = [m for m in options if not running or ("machine", m) not in self.holders]
        if not free:
            self._refuse(o, self.holders["machine", options[0]], f"on {list(self.draft.machines)[options[0]]}")
        situation.machine[o] = machine = planned if planned in free else (free or options)[0]
        if running and not self.unlimited[machine]:
            self.holders["machine", machine] = o
        return len(options) == 1 or machine == planned

    def _staff(self, o: int, options: list[int]) -> bool:
        situation, named = self.situation, int(self.situation.worker[o])
        if self.setter[situation.machine[o]] or (named == NOBODY and NOBODY in options):
            return True
        planned = NOBODY if self.previous is None else int(self.previous.worker[o])
        if situation.status[o] == DONE:
            likely = planned if planned in options else options[0] if len(options) == 1 else NOBODY
            situation.worker[o] = likely if named == NOBODY else named
            return True
        if ("worker", named) in self.holders:
            self._refuse(o, self.holders["worker", named], f"with {list(self.draft.workers)[named]}")
        free = [w for w in options if ("worker", w) not in self.holders] if named == NOBODY else [named]
        situation.worker[o] = worker = planned if planned in free else next(iter(free), NOBODY)
        if worker != NOBODY:
            self.holders["worker", worker] = o
        return worker != NOBODY and (len(options) == 1 or worker in (named, planned))

    def _refuse(self, o: int, other: int, where: str) -> None:
        describe = self.draft.routing.describe
        cause = f"{describe(o)} is running {where}, and so is {describe(other)} ({self.situation.places[other]})."
        self.draft.faults.add(self.situation.places[o], f"{cause} Only one can be: give the other no status, or done.")

    def _borrow_times(self, o: int) -> None:
        """A time that a report lacks is that of the previous schedule, if the two agree."""
        situation, previous, now = self.situation, self.previous, self.situation.now
        start, end, done = situation.start[o], situation.end[o], situation.status[o] == DONE
        if previous is not None and previous.known[o] and previous.machine[o] == situation.machine[o]:
            if done and end == UNKNOWN and previous.end[o] <= now and start in (UNKNOWN, previous.start[o]):
                end = previous.end[o]
            ends = end != UNKNOWN or (not done and (o in situation.left or previous.end[o] > now))
            if start == UNKNOWN and ends and previous.start[o] < min(now, end):
                start = previous.start[o]
        situation.start[o], situation.end[o] = start, end
        situation.omitted[o] = done and UNKNOWN in (start, end)


def _assume_as_planned(draft: Draft, situation: Situation, previous: PreviousPlan) -> None:
    """Work that was to start before now did, unless what it needs is still taken, or what it follows has not ended."""
    now, unlimited = situation.now, draft.arrays.get("unlimited", np.zeros(len(draft.machines), bool))
    due = previous.known & (previous.start < now) & (situation.status == OPEN)
    due[list(situation.left)] &= previous.end[list(situation.left)] > now
    taken = np.zeros(len(due), bool)
    for o in np.flatnonzero(situation.status == RUNNING).tolist():
        machine, worker = situation.machine[o], situation.worker[o]
        shares = (previous.machine == machine) & ~unlimited[machine]
        if worker != NOBODY and not draft.setters[machine]:
            shares |= (previous.worker == worker) & ~draft.setters[previous.machine]
        taken |= shares & (previous.end > min(situation.start[o], now)) & (previous.end > previous.start)
    taken |= (previous.machine == NOBODY) & (previous.end > now)

    before = graphs.listed(draft.links.after, draft.links.before, len(due))
    for o in draft.links.order[due[draft.links.order]].tolist():
        situation.stalled[o] = taken[o] or any(
            previous.end[p] <= previous.start[o] if previous.known[p] else situation.status[p] == RUNNING
            for p in before[o]
            if situation.status[p] != DONE
        )
        if not situation.stalled[o]:
            situation.status[o] = DONE if previous.end[o] <= now else RUNNING
    situation.assumed = assumed = due & ~situation.stalled
    situation.omitted |= assumed & (previous.machine == NOBODY)
    situation.machine[assumed] = previous.machine[assumed].clip(min=0)
    situation.worker[assumed] = previous.worker[assumed]
    situation.start[assumed] = previous.start[assumed]
    situation.end[assumed] = previous.end[assumed]
    for o in np.flatnonzero(assumed & (situation.status == RUNNING)).tolist():
        own = draft.modes.of(o)
        situation.work[o] = own.time[
            np.argmax(2 * (own.machine == previous.machine[o]) + (own.worker == previous.worker[o]))
        ]
    draft.warn_of(
        np.flatnonzero(situation.stalled).tolist(),
        "was to start before now, but the progress of other work rules that out, so it is planned again",
    )


def _leave_one_mode(draft: Draft, situation: Situation) -> None:
    modes, begun = draft.modes, situation.begun
    modes = modes.only(~begun[modes.operation] | (np.diff(modes.operation, prepend=-1) > 0))
    fact = begun[modes.operation]
    draft.modes = Modes(
        operation=modes.operation,
        machine=np.where(fact, situation.machine[modes.operation], modes.machine),
        worker=np.where(fact, situation.worker[modes.operation], modes.worker),
        time=np.where(fact, 0, modes.time),
        row=modes.row,
    )


def _relink(draft: Draft, situation: Situation) -> None:
    """What follows work that began out of turn also waits for the work that this has passed."""
    links, begun, pending = draft.links, situation.begun, situation.status != DONE
    before = graphs.listed(links.after, links.before, len(begun))
    passed: dict[int, set[int]] = {}
    for o in links.order[begun[links.order]].tolist():
        passed[o] = {p for p in before[o] if pending[p]}.union(*(passed.get(p, ()) for p in before[o]))
    draft.warn_of(
        sorted({p for own in passed.values() for p in own if not begun[p]}),
        "has not begun, though work that follows it has. It is planned; if it is done, give it that status",
    )
    timeless = (situation.status == DONE) & (situation.end == UNKNOWN)
    pairs = {
        (first, second)
        for p, second in zip(links.before.tolist(), links.after.tolist(), strict=True)
        if not begun[second]
        for first in (p, *passed.get(p, ()))
        if not timeless[first]
    }
    first, second = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
    draft.links = links._replace(before=first, after=second)


RULE = Rule(read=_read)
