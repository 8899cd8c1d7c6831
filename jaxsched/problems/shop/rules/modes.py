"""An operation is done in one of its modes: on a machine, perhaps with a worker, for that mode's time."""

import dataclasses

import numpy as np

from jaxsched.errors import warn
from jaxsched.problems.document import MOST_TICKS, Column, Kind
from jaxsched.problems.routing import MACHINE, TIME, options
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.draft import Draft, Modes
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.situation import PINNED

TIME_PER_PIECE = Column("time_per_piece", Kind.DURATION, False, since=2)
_TOO_MANY = "operations times the most machines and workers of one"


def _read(draft: Draft) -> None:
    table = draft.table
    distinct = options(table, draft.routing, ("machine", "worker"), ("time", "time_per_piece", "setup"), draft.faults)
    kinds: dict[tuple[str, ...], int] = {}  # each different pair of a machine's and a worker's name
    listed = [
        (o, kinds.setdefault(pair, len(kinds)), row) for o, own in enumerate(distinct) for pair, row in own.items()
    ]
    operation, kind, row = np.array(listed, np.int64).T
    example = dict(zip(kind.tolist(), row.tolist(), strict=True))
    pairs = [_pairs(draft, example[number]) for number in range(len(kinds))]
    draft.faults.raise_any()

    sizes = np.array([len(own) for own in pairs])
    draft.limit_cells(len(distinct) * int(np.bincount(operation, sizes[kind]).max()), _TOO_MANY)
    source = np.repeat(np.arange(len(kind)), sizes[kind])
    within = np.arange(len(source)) - np.searchsorted(source, source)
    flat = np.array([pair for own in pairs for pair in own], np.int64)
    machine, worker = flat[(np.cumsum(sizes) - sizes)[kind[source]] + within].T
    modes = Modes(operation[source], machine, worker, _work(draft)[row[source]], row[source])

    # Of two rows that give one mode, the one that stands for fewer modes is the more exact.
    modes = modes.only(np.lexsort((modes.time, sizes[kind[source]], worker, machine, modes.operation)))
    repeated = (np.diff(modes.operation) == 0) & (np.diff(modes.machine) == 0) & (np.diff(modes.worker) == 0)
    draft.modes = modes.only(np.r_[True, ~repeated])


def _pairs(draft: Draft, row: int) -> list[tuple[int, int]]:
    """The machines and workers that a row stands for."""
    table = draft.table
    name, worker = table["machine"][row], table["worker"][row] if "worker" in table.columns else None
    machines = draft.groups.get(name) or (draft.machines[name],)
    if worker is None:
        return [(machine, skilled) for machine in machines for skilled in draft.skills.get(machine, [NOBODY])]
    number = draft.workers[worker]
    pairs = [(machine, number) for machine in machines if number in draft.skills.get(machine, [number])]
    if not pairs:
        cause = f"the skills do not let {worker} run {name}. Add that skill, or name another worker."
        draft.faults.add(table.cell(row, "worker"), cause)
    return pairs


def _work(draft: Draft) -> np.ndarray:
    """Per row, in ticks."""
    table, quantities = draft.table, draft.of_jobs("quantity")
    if not table.uses("time_per_piece"):
        if any(quantity not in (None, 1) for quantity in quantities):
            time = table.labels.get("time")
            warn(
                f"{draft.document.source}: the quantities change no time, as the "
                f"{time if isinstance(time, str) else 'time'} is read as that of a whole job. If it is for one "
                "piece, give --column time_per_piece=HEADER."
            )
        return draft.ticks(table["time"])
    of_job = dict(zip(draft.routing.jobs, (1 if count is None else count for count in quantities), strict=True))
    work = [(time or 0) + of_job[job] * (each or 0) for job, time, each in table.rows("job", "time", "time_per_piece")]
    draft.document.check_horizon(draft.document.ticks(max(work)), "an operation")
    return draft.ticks(work)


def _build(draft: Draft) -> None:
    modes, machines = draft.modes, len(draft.machines)
    draft.arrays["options"] = modes.counts
    draft.arrays["machine"] = modes.padded(modes.machine)
    draft.arrays["time"] = modes.padded(modes.time)
    draft.arrays["shortest"] = shortest(modes.machine, modes.time, machines)
    draft.arrays["eligible"] = np.r_[0, np.cumsum(np.bincount(modes.machine, minlength=machines))]
    draft.busy += sum(draft.arrays["time"].max(axis=1).tolist())


def shortest(resource: np.ndarray, time: np.ndarray, count: int) -> np.ndarray:
    """The least time above 0 on each of `count` machines or workers."""
    least, used = np.full(count, MOST_TICKS), (time > 0) & (resource != NOBODY)
    np.minimum.at(least, resource[used], time[used])
    return least


def _check(inspection: ShopInspection) -> None:
    shop, instance, start, end = inspection.shop, inspection.instance, inspection.start, inspection.end
    machine, worker = inspection.machine, inspection.worker
    taken = inspection.open_time(instance.attendant(machine, worker), start, end)
    matches = shop.machine == machine[:, None]
    if shop.crew is not None:  # where no setter is needed none is named, and then any mode of the machine will do
        unnamed = instance.has_setter(machine) & (worker == NOBODY)
        matches &= (shop.crew.worker == worker[:, None]) | unnamed[:, None]
    allowed = matches.any(axis=1)

    def refusal(o: int) -> str:
        staffed = "" if worker[o] == NOBODY else f" with {inspection.name('worker', o)}"
        lacking = " without a worker" if not staffed and machine[o] in shop.machine[o] else ""
        return f"cannot run on {inspection.name('machine', o)}{staffed}{lacking}"

    def moved(o: int) -> str:
        kept = " or ".join(instance.names["machine"][m] for m in np.unique(shop.machine[o]))
        return f"{refusal(o)}, as it is pinned" + f" to {kept}" * (machine[o] not in shop.machine[o])

    pinned = instance.status == PINNED
    inspection.require(allowed | ~inspection.planned | pinned, "eligibility", refusal)
    inspection.require(allowed | ~pinned, "pinned", moved)
    inspection.mode = (matches * (1 + (shop.time == taken[:, None]))).argmax(axis=1)
    inspection.work = shop.time[np.arange(len(start)), inspection.mode].astype(np.int64)
    inspection.durations(np.where(inspection.busy, taken, end - start), inspection.work, allowed & inspection.planned)


def _constrain(exact: Formulation) -> None:
    for operation, own in enumerate(exact.options):
        exact.model.add_exactly_one(option.chosen for option in own)
        if not exact.planned[operation]:
            continue
        start, end = exact.start[operation], exact.end[operation]
        work = sum(option.time * option.chosen for option in own)
        if exact.shop.calendar is None:
            exact.model.add(end - start == work)
            continue
        exact.model.add(end - start >= work)
        first, last = (exact.reading(operation, tick, exact.attendant) for tick in (start, end - 1))
        for option in own:
            lasts = last - first + 1 if option.time else end - start
            exact.model.add(lasts == option.time).only_enforce_if(option.chosen)


RULE = Rule(
    columns={"operations": (MACHINE, dataclasses.replace(TIME, unless=("time_per_piece",)), TIME_PER_PIECE)},
    read=_read,
    build=_build,
    check=_check,
    constrain=_constrain,
)
