"""The previous schedule, repaired by moving work later. It is a start of the search, and it times the frozen work."""

import dataclasses

import numpy as np

from jaxsched.errors import warn
from jaxsched.kernels import direct
from jaxsched.problems.model import Plan
from jaxsched.problems.shop import checker, graphs, plans
from jaxsched.problems.shop.data import NO_LIMIT, NOBODY, Shop, as_type
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.kernels import replaying
from jaxsched.problems.shop.rules.pins import ranked
from jaxsched.problems.shop.situation import PreviousPlan

MOST_ROUNDS = 12
MOST_DEFERRALS = 4
MOST_INTERPRETED = 1_000  # operations; for more, machine code is worth its building
_LAST = 2**40  # as a turn, after all work of the previous schedule
_LIMITS = ("latest_end", "max_wait", "pinned", "pause")


def repaired(instance: ShopInstance, previous: PreviousPlan) -> ShopInstance:
    """The instance with the starts of its frozen work, and with the repaired schedule if that keeps the hard limits."""
    repair = _Repair(instance, previous, setting_up_early=True)
    plan = repair.plan()
    violations = checker.check(instance, plan).violations
    if not all(violation.startswith(_LIMITS) for violation in violations):
        repair = _Repair(instance, previous, setting_up_early=False)
        plan = repair.plan()
    if instance.situation.frozen.any():
        instance = _frozen(instance, previous, plan, repair.in_the_way(plan))
    if violations := checker.check(instance, plan).violations:
        cause = "moving work later does not repair the previous schedule, so the search cannot start from it"
        warn(f"{instance.document.source}: {cause} ({violations[0]})")
        return instance
    return dataclasses.replace(instance, starts=(plan,))


class _Repair:
    """Each operation keeps its mode and its turn, and is held back until its previous start. New ones come last.

    If `setting_up_early`, a setup may join its queues before the work's turn. That is safe only while the turns hold.
    """

    def __init__(self, instance: ShopInstance, previous: PreviousPlan, setting_up_early: bool) -> None:
        self.instance, self.previous, self.setting_up_early = instance, previous, setting_up_early
        self.shop = shop = instance.data
        self.before = graphs.listed(*instance.links[::-1], len(shop.job))
        self.pin = np.full(len(shop.job), NO_LIMIT) if shop.pins is None else shop.pins.start
        self.mode = _modes(instance, previous)
        chosen = np.arange(len(shop.job)), self.mode
        self.machine, self.time = shop.machine[chosen], shop.time[chosen]
        self.worker = np.full(len(shop.job), NOBODY) if shop.crew is None else shop.crew.worker[chosen]

        earliest = shop.release[shop.job] if shop.earliest is None else shop.earliest
        kept = previous.known & (self.pin == NO_LIMIT)
        self.held = np.where(kept, np.maximum(earliest, previous.start), earliest).astype(np.int64)
        self.movable = ~instance.situation.begun & ~instance.situation.prepared & (self.pin == NO_LIMIT)
        self.by_date = np.argsort(np.argsort(shop.due, kind="stable"))[shop.job]
        self.turn = np.where(kept, previous.start, np.where(self.pin == NO_LIMIT, _LAST + self.by_date, self.pin))
        self.turn[instance.situation.begun] = -_LAST
        for o in shop.links.order[::-1].tolist():  # new work, and all that a pin waits for, comes in time for that
            for p in self.before[o]:
                if not previous.known[p] or (self.pin[o] != NO_LIMIT and self.turn[o] < self.turn[p]):
                    self.turn[p] = min(self.turn[p], self.turn[o])

    def plan(self) -> Plan:
        """A job that cannot keep a `max_wait` in its turn goes behind all others."""
        held, job = self.held.copy(), self.shop.job
        for _ in range(MOST_DEFERRALS):
            for _ in range(MOST_ROUNDS):
                setup_start, start, end = self._timed()
                if not (self._made_way(setup_start, start, end) or self._held_back(start, end)):
                    break
            stuck = np.isin(job, job[self._waiting_too_long(start, end)[0]]) & self.movable & (self.turn < _LAST)
            if not stuck.any():
                break
            self.turn[stuck] = _LAST + self.by_date[stuck]
            self.held = held.copy()
        return plans.completed(self.instance, self.mode, start, end, setup_start)

    def in_the_way(self, plan: Plan) -> np.ndarray:
        """The work that has lost its turn, or whose job misses a `max_wait` or its `latest_end`."""
        shop, (before, after), end = self.shop, self.instance.links, plan["end"]
        missing = np.zeros(len(shop.release), bool)
        if shop.max_wait is not None:
            late = (shop.job[before] == shop.job[after]) & (plan["start"][after] - end[before] > shop.max_wait[before])
            missing[shop.job[before[late]]] = True
        if shop.latest_end is not None:
            missing[shop.job[self.movable & (end > shop.latest_end[shop.job])]] = True
        return self.movable & (missing[shop.job] | (self.turn >= _LAST))

    def _timed(self) -> np.ndarray:
        shop, count = replaying.bare(self.shop)._replace(earliest=self.held), len(self.mode)
        for o in shop.links.order.tolist():
            for p in self.before[o]:
                self.turn[o] = max(self.turn[o], self.turn[p])
        steps = shop.links.order[np.argsort(self.turn[shop.links.order], kind="stable")]
        if replaying.visits_twice(shop):
            steps = self._with_setups(steps)
        planned_end = np.where(self.previous.known & (self.turn == self.previous.start), self.previous.end, self.turn)
        times = np.zeros((3, count, 1), np.int64)
        of_jobs = np.zeros((2, len(shop.release), 1), np.int64)
        inputs = steps, self.mode, planned_end.clip(max=NO_LIMIT), self.time[:, None, None]
        outputs = times, *of_jobs, np.zeros(replaying.scratch(shop, 1), np.int64)
        arguments = as_type(shop, np.int64), *(np.ascontiguousarray(array, np.int64) for array in inputs), *outputs
        if count > MOST_INTERPRETED and direct.available():
            direct.run(replaying.replay, *arguments)
        else:
            replaying.replay(*arguments)
        return times[:, :, 0]

    def _with_setups(self, steps: np.ndarray) -> np.ndarray:
        """Each operation twice: for its setup, and for its work."""
        previous, place = self.previous, np.argsort(steps)
        early = previous.known & (self.turn == previous.start)
        early &= self.setting_up_early & (previous.setup_start < previous.start)
        first = np.where(early, np.searchsorted(self.turn[steps], previous.setup_start), place)
        queued = steps[self.time[steps] > 0]
        queued = queued[np.argsort(self.machine[queued], kind="stable")]
        behind = np.where(np.diff(self.machine[queued]) == 0, place[queued[:-1]] + 1, 0)
        first[queued[1:]] = np.maximum(first[queued[1:]], behind)
        moment = np.where(early, previous.setup_start, self.turn)
        return np.tile(np.arange(len(steps)), 2)[np.lexsort((np.tile(moment, 2), np.r_[2 * first, 2 * place + 1]))]

    def _made_way(self, setup_start: np.ndarray, start: np.ndarray, end: np.ndarray) -> bool:
        """Put behind each pin that is missed the last work that is in its way. Returns whether there was any."""
        tools, place, moved = self.shop.tools, np.argsort(np.argsort(start, kind="stable")), False
        for o in np.flatnonzero(start > self.pin).tolist():
            shares = (self.machine == self.machine[o]) & ~self.instance.is_unlimited(self.machine[o])
            shares |= (self.worker == self.worker[o]) & (self.worker[o] != NOBODY)
            if tools is not None:
                shares |= (tools.tool == tools.tool[o]) & (tools.tool[o] != NOBODY)
            needed = self._needed_for(o)
            ahead = shares & (self.time > 0) & (self.turn <= self.turn[o]) & (place < place[o])
            ahead &= (self.pin == NO_LIMIT) & ~needed
            if (needed & (self.held > self._earliest)).any() and self._waits_for_job(o, end):
                self.held[needed] = self._earliest[needed]
                moved = True
            elif ahead.any():
                overlapping = ahead & (end > self.pin[o] - (start[o] - setup_start[o]))
                self.turn[overlapping if overlapping.any() else np.where(ahead, place, -1).argmax()] = self.turn[o] + 1
                moved = True
        return moved

    @property
    def _earliest(self) -> np.ndarray:
        shop, frozen = self.shop, self.instance.situation.frozen
        return np.where(frozen, self.held, shop.release[shop.job] if shop.earliest is None else shop.earliest)

    def _waits_for_job(self, o: int, end: np.ndarray) -> bool:
        return any(end[p] > self.pin[o] for p in self.before[o])

    def _needed_for(self, o: int) -> np.ndarray:
        needed, waiting = np.zeros(len(self.mode), bool), list(self.before[o])
        while waiting:
            if not needed[p := waiting.pop()]:
                needed[p] = True
                waiting += self.before[p]
        return needed

    def _waiting_too_long(self, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The operations that have not begun and end too long before a successor, and the end that would do."""
        shop, (before, after) = self.shop, self.instance.links
        most = np.full(len(before), NO_LIMIT) if shop.max_wait is None else shop.max_wait[before]
        late = (shop.job[before] == shop.job[after]) & (most != NO_LIMIT) & (start[after] - end[before] > most)
        late &= ~self.instance.situation.begun[before]
        return before[late], (start[after] - most)[late]

    def _held_back(self, start: np.ndarray, end: np.ndarray) -> bool:
        """Start later each operation whose successor comes past its `max_wait`. Returns whether there was any."""
        instance, (before, due) = self.instance, self._waiting_too_long(start, end)
        late = (self.pin[before] == NO_LIMIT) & (due < self.shop.horizon // 2)
        before, due = before[late], due[late]
        machine, time = self.machine[before], self.time[before]
        attendant = instance.attendant(machine, self.worker[before])
        later = np.where(time > 0, instance.on_clocks(Hours.before, machine, attendant, due, time), due)
        np.maximum.at(self.held, before, np.maximum(later, start[before] + 1))
        return bool(late.any())


def _modes(instance: ShopInstance, previous: PreviousPlan) -> np.ndarray:
    """The previous ones; and for other work, the mode whose machine and worker would be through with it first."""
    shop = instance.data
    worker = np.full(shop.machine.shape, NOBODY) if shop.crew is None else shop.crew.worker
    there = shop.machine == previous.machine[:, None]
    mode = (there * (1 + (worker == previous.worker[:, None]))).argmax(axis=1)
    kept = np.flatnonzero(there.any(axis=1))
    load = np.bincount(shop.machine[kept, mode[kept]], shop.time[kept, mode[kept]], len(shop.shortest))
    for o in np.flatnonzero(~there.any(axis=1)).tolist():
        mode[o] = (load[shop.machine[o]] + shop.time[o]).argmin()
        load[shop.machine[o, mode[o]]] += shop.time[o, mode[o]]
    return mode


def _frozen(instance: ShopInstance, previous: PreviousPlan, plan: Plan, released: np.ndarray) -> ShopInstance:
    shop, situation, start = instance.data, instance.situation, plan["start"]
    assert shop.pins is not None and shop.earliest is not None
    frozen = situation.frozen & ~released
    if len(freed := np.flatnonzero(situation.frozen & released)):
        warn(
            f"{instance.document.source}: a hard limit rules out the previous order, so some frozen work keeps only "
            f"its machine: {'; '.join(map(instance.routing.describe, freed[:5]))}" + "; and more" * (len(freed) > 5)
        )
    moved = np.flatnonzero(frozen & (start != previous.start))
    if len(moved):
        shown = [
            f"{instance.routing.describe(o)} from {instance.moment(previous.start[o])} to {instance.moment(start[o])}"
            for o in moved[np.argsort(start[moved], kind="stable")][:5].tolist()
        ]
        warn(
            f"{instance.document.source}: frozen work cannot start as planned, so it keeps its machine and its place "
            f"in the order, and moves later: {'; '.join(shown)}" + f"; and {len(moved) - 5:,} more" * (len(moved) > 5)
        )
    pins = ranked(np.where(frozen, start, shop.pins.start), int(start[frozen].max(initial=situation.now)))
    shop = shop._replace(pins=pins, earliest=np.where(frozen, start, shop.earliest))
    if situation.prepared.any():
        shop = _kept_waiting(instance, shop, plan)
    return dataclasses.replace(instance, data=as_type(shop, np.int32)._replace(tick=instance.data.tick))


def _kept_waiting(instance: ShopInstance, shop: Shop, plan: Plan) -> Shop:
    """What a setup under way holds can do nothing else until its work starts."""
    progress, tools = as_type(shop.progress, np.int64), shop.tools
    for o in np.flatnonzero(instance.situation.prepared).tolist():
        machine, start = plan["machine"][o], plan["start"][o]
        progress.machine_free[machine] = start
        if shop.crew is not None and (worker := instance.attendant(machine, plan["worker"][o])) != NOBODY:
            progress.worker_free[worker] = start
        if tools is not None and tools.tool[o] != NOBODY:
            units = progress.tool_free[tools.first[tools.tool[o]] : tools.first[tools.tool[o] + 1]]
            units[units.argmin()] = start
    return shop._replace(progress=progress)
