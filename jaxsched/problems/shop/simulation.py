"""A plan in each scenario, for the checker. It shares no code with `decoding.replaying` or its twin."""

import functools
from typing import NamedTuple

import numpy as np

from jaxsched.problems.shop import graphs
from jaxsched.problems.shop.data import LONG_AGO, NOBODY, Scenarios
from jaxsched.problems.shop.hours import Hours, between
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.instance import ALWAYS


class Outcomes(NamedTuple):
    """[operations, scenarios], in ticks of which `finer` make one of the shop's."""

    finer: int
    setup_start: np.ndarray
    start: np.ndarray
    end: np.ndarray
    work: np.ndarray


def finer_hours(hours: Hours, finer: int) -> Hours:
    return Hours(hours.closed * finer, hours.repeats * finer, hours.week * finer)


def simulated(inspection: ShopInspection, scenarios: Scenarios) -> Outcomes:
    """Setups and work are taken in the order in which they begin in the plan, which must be feasible."""
    shop, instance, finer = inspection.shop, inspection.instance, int(scenarios.finer)
    machine, worker, count = inspection.machine, inspection.worker, len(inspection.start)
    work = scenarios.work[np.arange(count), inspection.mode].astype(np.int64)
    setup_start, start, end, relieved, set_up = np.zeros((5, *work.shape), np.int64)
    setup, setter = inspection.setup * finer, instance.has_setter(machine) & (worker != NOBODY)
    earliest = (shop.release[shop.job] if shop.earliest is None else shop.earliest).astype(np.int64) * finer
    before = graphs.listed(*instance.links[::-1], count)
    on_machine, with_worker, with_tool, walk, free = _neighbours(inspection)

    @functools.cache
    def hours(on: int, attendant: int) -> Hours:
        clock = ALWAYS if shop.calendar is None else instance.clocks[shop.calendar.clock[on, attendant + 1]]
        return finer_hours(clock, finer)

    def set_up_for(o: int) -> None:
        since = np.full(work.shape[1], free[o] * finer)
        for other, times, way in ((on_machine[o], end, 0), (with_tool[o], end, 0), (with_worker[o], relieved, walk[o])):
            since = since if other == NOBODY else np.maximum(since, times[other] + way * finer)
        set_up[o] = relieved[o] = hours(machine[o], worker[o]).after(since, setup[o]) if setup[o] else since

    def work_on(o: int) -> None:
        ready = np.full(work.shape[1], earliest[o])
        for p in before[o]:
            wait = 0 if shop.wait is None else int(shop.wait[p])
            way = 0 if shop.transfers is None else int(shop.transfers[machine[p], machine[o]])
            ready = np.maximum(ready, end[p] + (wait + way) * finer)
        setup_start[o] = start[o] = end[o] = ready
        if not inspection.planned[o]:
            setup_start[o] = start[o] = inspection.start[o] * finer
            end[o] = inspection.end[o] * finer
        elif inspection.busy[o]:
            if not (setter[o] and setup[o]):
                set_up_for(o)
            clock = hours(machine[o], NOBODY if instance.has_setter(machine[o]) else worker[o])
            ready = np.maximum(ready, set_up[o])
            start[o] = ready if shop.calendar is None else clock.after(ready, 1) - 1
            if shop.unbroken is not None and shop.unbroken[o]:
                start[o] = _in_one_stretch(clock, start[o], work[o])
            end[o] = start[o] + work[o] if shop.calendar is None else clock.after(start[o], work[o])
            relieved[o] = relieved[o] if setter[o] else end[o]
            done = set_up[o] if setter[o] else start[o]
            setup_start[o] = hours(machine[o], worker[o]).before(done, setup[o]) if setup[o] else start[o]

    events = [(inspection.setup_start[o], 0, 0, o) for o in np.flatnonzero(setter & (setup > 0)).tolist()]
    events += [(inspection.start[o], 1, turn, o) for turn, o in enumerate(shop.links.order.tolist())]
    for _, is_work, _, o in sorted(events):
        (work_on if is_work else set_up_for)(o)
    return Outcomes(finer, setup_start, start, end, work)


def _neighbours(inspection: ShopInspection) -> tuple[np.ndarray, ...]:
    """Per operation, the ones before it on its machine, with its worker and on its unit of a tool; the walk to it;
    and the time before which what it needs is not free of the past."""
    shop, machine, worker = inspection.shop, inspection.machine, inspection.worker
    progress, none = shop.progress, np.full(len(machine), NOBODY)
    free = np.zeros(len(machine), np.int64) if progress is None else progress.machine_free[machine].astype(np.int64)
    with_worker, with_tool, walk = none, none.copy(), np.zeros(len(machine), np.int64)
    if shop.crew is not None:
        staffed = inspection.busy & (worker != NOBODY)
        staffed &= ~inspection.instance.has_setter(machine) | (inspection.setup > 0)
        with_worker = inspection.predecessors("worker", staffed, inspection.setup_start)
        first = staffed & (with_worker == NOBODY)
        origin = with_worker if progress is None else np.where(first, progress.worker_last[worker], with_worker)
        if shop.crew.walks is not None:
            walk += np.where(origin == NOBODY, 0, shop.crew.walks[machine[origin], machine])
        if progress is not None:
            free = np.maximum(free, np.where(first, progress.worker_free[worker] + walk, LONG_AGO))
    if (tools := shop.tools) is not None:
        units = [[0 if progress is None else int(progress.tool_free[u]), u, NOBODY] for u in range(len(tools.kind))]
        users = shop.links.order[(inspection.busy & (tools.tool != NOBODY))[shop.links.order]]
        for o in users[np.argsort(inspection.setup_start[users], kind="stable")].tolist():
            unit = min(units[tools.first[tools.tool[o]] : tools.first[tools.tool[o] + 1]])
            with_tool[o] = unit[2]
            free[o] = max(free[o], unit[0] if unit[2] == NOBODY else 0)
            unit[0], unit[2] = int(inspection.end[o]), o
    return inspection.previous, with_worker, with_tool, walk, free


def _in_one_stretch(hours: Hours, start: np.ndarray, work: np.ndarray) -> np.ndarray:
    """The first start from `start` on at which the work need not pause; `start` itself if there is none."""
    until = max(int(start.max()), int(hours.closed.max(initial=0)), hours.repeats) + 3 * hours.week + int(work.max())
    opens, closes = between(hours.closed_until(until), until).T[:, :, None]
    begins = np.maximum(opens, start)
    fits = begins + work <= closes
    return np.where(fits.any(axis=0), begins[fits.argmax(axis=0), np.arange(len(start))], start)
