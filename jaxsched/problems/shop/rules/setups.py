"""Setups: between families on a machine, and an operation's own. One needs the machine but not the job."""

import numpy as np

from jaxsched.errors import warn
from jaxsched.problems.document import Column, Kind
from jaxsched.problems.routing import agreed, numbered
from jaxsched.problems.shop.data import NOBODY, Setups, setups_of
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation, Option, grouped
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.calendars import ANY_MACHINE
from jaxsched.problems.shop.rules.rule import Rule

FAMILY = Column("family", Kind.NAME, False, ("setup family", "product family", "setup group"))
SETUP = Column("setup", Kind.DURATION, False, since=2)
_FROM = Column("from", Kind.NAME, False, ("from family", "previous"))  # empty means a machine's first setup
_TO = Column("to", Kind.NAME, synonyms=("to family", "next"))
_TIME = Column("time", Kind.DURATION, synonyms=("setup", "setup time", "changeover", "duration"))


def _build(draft: Draft) -> None:
    count = len(draft.routing.job)
    own = draft.modes.padded(draft.ticks(draft.table["setup"])[draft.modes.row]) if draft.table.uses("setup") else None
    own = own if own is not None and own.any() else None
    between = _between_families(draft)
    if between is None and own is None:
        return
    family, time = between or (np.zeros(count, int), np.zeros((1, 2, 1), int))
    draft.arrays["setups"] = setups_of(family, time, own)
    draft.busy += int(time.max()) * count + (0 if own is None else int(own.max(axis=1).sum()))
    draft.rules.add("setups")


def _families(draft: Draft) -> list[str | None]:
    """Per operation. A job's one family holds for all its operations."""
    own, jobs, first = draft.of_operations("family"), draft.document.table("jobs"), draft.routing.first.tolist()
    for name, begin, end in zip(draft.routing.jobs, first, first[1:], strict=False):
        family = agreed(jobs, "family", draft.job_rows.get(name, ()), f"job {name}", draft.faults)
        if family is None and len(given := set(own[begin:end]) - {None}) == 1:
            family = given.pop()
        own[begin:end] = [each or family for each in own[begin:end]]
    return own


def _between_families(draft: Draft) -> tuple[np.ndarray, np.ndarray] | None:
    table, source = draft.document.table("setups"), draft.document.source
    named = draft.table.uses("family") or draft.document.table("jobs").uses("family")
    if not table or not named:
        if table:
            draft.faults.add(table.place(0), "there are setups, but no operation has a family. Add a 'family' column.")
        elif named:
            warn(f"{source}: the column 'family' has no effect, as there is no 'setups' table")
        return None

    own = _families(draft)
    families = numbered(own, "families", source)
    size = len(families) + 1  # operations without a family have the last, which needs no setup
    tables = len(draft.machines) if table.uses("machine") else 1
    draft.limit_cells(tables * size * size, "machines times families squared")

    time = np.zeros((tables, size + 1, size), np.int64)
    seen: dict[tuple[str | None, ...], int] = {}
    keys, ticks = list(table.rows("machine", "from", "to")), draft.ticks(table["time"]).tolist()
    # What is written last counts: a machine's own row over its group's, and that over a general one.
    for row in sorted(range(len(table)), key=lambda row: (keys[row][0] is not None, keys[row][0] not in draft.groups)):
        machine, before, after = keys[row]
        if ticks[seen.setdefault(keys[row], row)] != ticks[row]:
            draft.faults.add(table.place(seen[keys[row]], row), "one setup has two different times. Keep one row.")
        on = slice(None) if machine is None else list(draft.machines_called(machine, table.place(row)))
        if after in families and (before is None or before in families):
            time[on, families.get(before, size), families[after]] = ticks[row]
    if strangers := {*table["from"], *table["to"]} - {*families, None}:
        warn(f"{source}: no operation is of the setups' families {', '.join(sorted(strangers)[:10])}")
    return np.array([families.get(name or "", size - 1) for name in own]), time


def _check(inspection: ShopInspection) -> None:
    shop, instance, plan = inspection.shop, inspection.instance, inspection.plan
    if shop.setups is None:
        return
    machine, worker, start = inspection.machine, inspection.worker, inspection.start
    holding = inspection.busy & ~instance.is_unlimited(machine)
    before = inspection.predecessors("machine", holding)
    free = np.where(
        before < 0, 0 if shop.progress is None else shop.progress.machine_free[machine], inspection.end[before]
    )
    if shop.progress is not None:
        before = np.where(before < 0, shop.progress.machine_last[machine], before)

    family, table = shop.setups.family, machine if len(shop.setups.time) > 1 else 0
    needed = shop.setups.time[table, np.where(before < 0, -1, family[before]), family].astype(np.int64)
    if shop.setups.own is not None:
        needed += shop.setups.own[np.arange(len(start)), inspection.mode]
    inspection.setup = needed = np.where(holding, needed, 0)

    idle, time = inspection.open_time(worker, free, start), instance.time
    inspection.require(
        (needed == 0) | (idle >= needed),
        "setup",
        lambda o: f"needs a setup of {time(needed[o])} on {inspection.name('machine', o)}, but has {time(idle[o])}",
    )
    stated, begins = plan["setup"], plan["setup_start"]
    placed = (begins >= free) & (inspection.open_time(worker, begins, start) >= needed)
    inspection.require(
        ~inspection.planned
        | (((stated < 0) | (stated == needed)) & ((begins < 0) | (needed == 0) | (idle < needed) | placed)),
        "setup",
        lambda o: (
            f"needs a setup of {time(needed[o])} after {instance.moment(free[o])}, which its setup columns do not show"
        ),
    )
    latest = instance.on_clocks(Hours.before, machine, worker, start, needed)
    inspection.setup_start = np.where((needed == 0) | (idle < needed), start, np.where(placed, begins, latest))


def _constrain(exact: Formulation) -> None:
    setups, model = exact.shop.setups, exact.model
    if setups is None:
        return
    changeover = [model.new_int_var(0, int(setups.time.max()), "") for _ in exact.options]
    for operation, own in enumerate(exact.options):
        if exact.planned[operation]:
            _add_setup(exact, setups, own, changeover[operation])
    for machine, users in grouped(exact.busy, "machine").items() if setups.time.any() else ():
        if not exact.instance.is_unlimited(machine):
            _add_circuit(exact, setups, machine, users, changeover)


def _add_setup(exact: Formulation, setups: Setups, options: list[Option], changeover: object) -> None:
    """An operation's setup, with its start and end."""
    model, o = exact.model, options[0].operation
    setup, sets_up, begins, start = exact.time(), exact.flag(), exact.time(), exact.start[o]
    with_setter = any(map(exact.has_setter, options))
    ends = exact.time() if with_setter else start
    exact.setup[o], exact.sets_up[o], exact.setup_start[o], exact.setup_end[o] = setup, sets_up, begins, ends
    for option in options:
        own = 0 if setups.own is None else int(setups.own[o, option.mode])
        needed = option.time and not exact.instance.is_unlimited(option.machine)
        model.add(setup == (changeover + own if needed else 0)).only_enforce_if(option.chosen)  # type: ignore[operator]
        if with_setter and not exact.has_setter(option):
            model.add(ends == start).only_enforce_if(option.chosen)
    model.add(setup > 0).only_enforce_if(sets_up)
    model.add(setup == 0).only_enforce_if(~sets_up)
    model.add(begins == start).only_enforce_if(~sets_up)
    model.add(begins + setup <= ends)
    model.add(ends <= start)
    if exact.shop.calendar is None:
        model.add(begins + setup == ends)
        return
    # A setter's setup ends with its last open tick. Any other has had its time just when the work starts.
    last = exact.time() if with_setter else start
    for option in options if with_setter else ():
        model.add(last == (ends - 1 if exact.has_setter(option) else start)).only_enforce_if(option.chosen, sets_up)
    first, final = (exact.reading(o, tick, lambda option: option.worker, sets_up) for tick in (begins, last))
    for option in options:
        model.add(final - first + exact.has_setter(option) == setup).only_enforce_if(option.chosen, sets_up)


def _add_circuit(exact: Formulation, setups: Setups, machine: int, users: list[Option], changeover: list) -> None:
    """A circuit through the machine's operations, from and to node 0."""
    model, progress = exact.model, exact.shop.progress
    family, time = setups.family.tolist(), setups.time[min(machine, len(setups.time) - 1)].tolist()
    last = NOBODY if progress is None else int(progress.machine_last[machine])
    idle = exact.flag()
    arcs = [(0, 0, idle)]
    present = {o: exact.any_of(own) for o, own in grouped(users, "operation").items()}
    for node, o in enumerate(present, 1):
        first = exact.flag()
        arcs += [(node, node, ~present[o]), (0, node, first), (node, 0, exact.flag())]
        model.add_implication(present[o], ~idle)
        model.add(changeover[o] == time[-1 if last == NOBODY else family[last]][family[o]]).only_enforce_if(first)
        for other_node, other in enumerate(present, 1):
            if other != o:
                arc, setup = exact.flag(), time[family[o]][family[other]]
                arcs.append((node, other_node, arc))
                model.add(changeover[other] == setup).only_enforce_if(arc)
                model.add(exact.setup_start[other] >= exact.end[o]).only_enforce_if(arc)
                model.add(exact.start[other] >= exact.end[o] + setup).only_enforce_if(arc)  # implied, and propagates
    model.add_circuit(arcs)


RULE = Rule(
    columns={"operations": (FAMILY, SETUP), "jobs": (FAMILY,), "setups": (_FROM, _TO, _TIME, ANY_MACHINE)},
    build=_build,
    check=_check,
    constrain=_constrain,
)
