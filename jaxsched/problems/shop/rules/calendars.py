"""Shifts, downtime and holidays. A setup or work goes on only while its machine and any worker it needs are open."""

import dataclasses
import functools
import operator
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jaxsched.errors import InputError, warn
from jaxsched.problems.document import MOST_TICKS, Column, Document, Kind, Table
from jaxsched.problems.routing import MACHINE
from jaxsched.problems.shop.data import NEVER, NOBODY, Calendar
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.hours import Hours, between, merged
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.rules.skills import ANY_WORKER
from jaxsched.problems.shop.weeks import Days, ticks_for_days, weekdays

MOST_PERIODS = 2**22

ANY_MACHINE = dataclasses.replace(MACHINE, required=False)  # empty means every machine
_WORKER = dataclasses.replace(ANY_WORKER, since=2)
_START = Column("start", Kind.MOMENT, synonyms=("from", "begin"), signed=True)
_END = Column("end", Kind.MOMENT, synonyms=("to", "until"), signed=True)
_DAYS = Column("days", Kind.NAME, False, since=2)
_DATE = Column("date", Kind.MOMENT, signed=True, unless=("start",))

Period = tuple[int, int]
Owner = tuple[str, int]  # "machine" or "worker", and its number
Periods = dict[Owner, list[Period]]
_ALL = "machine", NOBODY


def _ticks(document: Document) -> int:
    by_days = document.table("shifts").uses("days") or document.table("holidays")
    return ticks_for_days(document) if by_days else 1


def _owners(draft: Draft, table: Table) -> Iterator[tuple[int, list[Owner]]]:
    for row, (machine, worker) in enumerate(table.rows("machine", "worker")):
        if machine is not None and worker is not None:
            draft.faults.add(table.place(row), "this row names a machine and a worker. Give each a row of its own.")
        elif worker is not None:
            yield (
                row,
                [("worker", number) for number in draft.called("worker", worker, draft.workers, table.place(row))],
            )
        elif machine is not None:
            yield row, [("machine", number) for number in draft.machines_called(machine, table.place(row))]
        else:
            yield row, [_ALL]


def _days(draft: Draft, table: Table, row: int) -> Days:
    if not draft.document.setting("start") or not draft.document.setting("unit"):
        raise InputError(
            f"{table.place(row)}: this row needs the date of time 0 and the unit. Give them as the settings 'start' "
            "and 'unit', or with --origin and --unit."
        )
    return Days.of(draft.document)


def _dated(draft: Draft, name: str) -> Periods:
    table, found = draft.document.table(name), defaultdict(list)
    starts, ends = draft.ticks(table["start"]).tolist(), draft.ticks(table["end"]).tolist()
    for row, owners in _owners(draft, table):
        if table.has("days", row):
            continue
        if ends[row] < starts[row]:
            cure = "For a night shift that comes every week, add a column 'days'. Else" if name == "shifts" else "So"
            draft.faults.add(table.place(row), f"this period ends before it starts. {cure} give it a later end.")
        for owner in owners:
            found[owner].append((starts[row], ends[row]))
    return found


def _weekly(draft: Draft) -> Periods:
    """Counted from a Monday's midnight."""
    table = draft.document.table("shifts")
    found: Periods = defaultdict(list)
    for row, owners in _owners(draft, table) if table.uses("days") else ():
        if not table.has("days", row):
            continue
        day, text = _days(draft, table, row).day, table["days"][row]
        start, end = (draft.document.ticks(table[column][row]) for column in ("start", "end"))
        if (days := weekdays(text)) is None:
            draft.faults.add(table.cell(row, "days"), f"'{text}' is no days. Write them as in Mon-Fri or Mon, Wed.")
        elif not (0 <= start < day and 0 <= end <= start + day):
            draft.faults.add(table.place(row), "a row with days needs clock times, such as 06:00 and 14:00.")
        else:
            end += day if end <= start else 0
            for owner in owners:
                found[owner] += [(number * day + start, number * day + end) for number in days]
    return found


def _add_holidays(draft: Draft, closed: Periods) -> None:
    table = draft.document.table("holidays")
    for row, owners in _owners(draft, table):
        days = _days(draft, table, row)
        dates = [draft.document.ticks(table[name][row]) for name in ("date", "start", "end") if table.has(name, row)]
        if dates[-1] < dates[0]:
            draft.faults.add(table.place(row), "these holidays end before they start. Give them a later end.")
        for owner in owners:
            closed[owner].append(days.whole(dates[0], dates[-1]))


def _read(draft: Draft) -> None:
    closed, dated, weekly = _dated(draft, "downtime"), _dated(draft, "shifts"), _weekly(draft)
    _add_holidays(draft, closed)
    if not (closed or dated or weekly):
        return
    repeats = max(end for periods in (*closed.values(), *dated.values(), [(0, 0)]) for _, end in periods)
    days = Days.of(draft.document) if weekly else None
    repeats = max(repeats, days.settled if days else 0)
    until = repeats + (days.week if days else 0)
    draft.document.check_horizon(until + (2 * days.week if days else 0))
    general = len(closed.get(_ALL, ())) + len(dated.get(_ALL, ()))
    most_weekly = max(map(len, weekly.values())) * (until // days.week + 3) if days else 0
    if general * len(draft.machines) + most_weekly * len(weekly) > MOST_PERIODS:
        raise InputError(f"{draft.document.source}: machines times their closed periods pass {MOST_PERIODS:,}.")

    @functools.cache
    def hours(down: tuple[Period, ...], once: tuple[Period, ...], every: tuple[Period, ...]) -> Hours:
        shifts = merged(
            np.concatenate([merged(once), days.every_week(list(every), repeats)]) if days and every else once
        )
        last = until if every else int(shifts.max(initial=0))
        periods = np.concatenate([merged(down), between(shifts, last)])
        return Hours(merged(periods), repeats, until - repeats)

    unlimited, shifts_end = draft.arrays.get("unlimited"), {}
    for kind, names in (("machine", draft.machines), ("worker", draft.workers)):
        listed = []
        for name, number in names.items():
            owner = kind, number
            owners = [_ALL, owner] if kind == "machine" and (unlimited is None or not unlimited[number]) else [owner]
            down, once = (tuple(p for each in owners for p in table.get(each, ())) for table in (closed, dated))
            every = tuple(weekly.get(owner) or weekly.get(owners[0], ()))
            listed.append(hours(down, once, every))
            if once and not every:
                shifts_end[owner] = max(end for _, end in once)
                _warn_if_nothing_added(draft, name, dated.get(owner), dated.get(_ALL) if _ALL in owners else None)
        draft.facts[f"{kind}_hours"] = tuple(listed)
    draft.facts["shifts_end"] = shifts_end
    _keep_modes_with_common_hours(draft)


def _warn_if_nothing_added(draft: Draft, name: str, own: list[Period] | None, general: list[Period] | None) -> None:
    if own and general and np.array_equal(merged(own + general), merged(general)):
        warn(
            f"{draft.document.source}: the shifts of {name} change nothing, as dated shifts add to those of every "
            "machine. To shorten its hours, give it downtime, or weekly shifts with a column 'days'."
        )


def _keep_modes_with_common_hours(draft: Draft) -> None:
    """Number the clocks, and leave out each worker who is never there while a machine is open."""
    modes, machine_hours, worker_hours = draft.modes, draft.facts["machine_hours"], draft.facts["worker_hours"]
    clocks: list[Hours] = []

    @functools.cache
    def number(*both: Hours) -> int:
        clocks.append(functools.reduce(operator.and_, both))
        return len(clocks) - 1

    clock = np.array([[number(hours)] * (1 + len(worker_hours)) for hours in machine_hours])
    for pair in np.unique((modes.machine * len(worker_hours) + modes.worker)[modes.worker != NOBODY]).tolist():
        machine, worker = divmod(pair, len(worker_hours))
        if len(worker_hours[worker].closed):
            clock[machine, worker + 1] = number(machine_hours[machine], worker_hours[worker])
    running = np.array([hours.weekly > 0 or not hours.week for hours in clocks])
    kept = running[clock[modes.machine, modes.worker + 1]] | (modes.time == 0)
    for operation in np.setdiff1d(modes.operation, modes.operation[kept]).tolist():
        cause = f"{draft.routing.describe(operation)} has no worker whose shifts meet those of its machine."
        draft.faults.add(draft.place(operation), f"{cause} Change the shifts, or let another worker run it.")
    draft.faults.raise_any()
    draft.modes = modes.only(kept)
    if any(len(hours.closed) for hours in clocks):
        clock = np.where(running[clock], clock, clock[:, :1])
        used, clock = np.unique(clock, return_inverse=True)
        draft.facts["clocks"] = tuple(clocks[each] for each in used)
        draft.arrays["calendar"] = _calendar(draft, clock.reshape(len(machine_hours), -1))
        draft.rules.add("calendars")


def _calendar(draft: Draft, clock: np.ndarray) -> Calendar:
    clocks: tuple[Hours, ...] = draft.facts["clocks"]
    repeats, week = clocks[0].repeats, clocks[0].week
    closed = [hours.closed_until(repeats + 3 * week) for hours in clocks]
    most = 1 + max(map(len, closed))
    if most * len(clocks) > 2 * MOST_PERIODS:
        raise InputError(f"{draft.document.source}: the different calendars' closed periods pass {MOST_PERIODS:,}.")
    closes, reopens = np.full((len(clocks), most), NEVER), np.zeros((len(clocks), most), np.int64)
    for number, periods in enumerate(closed):
        closes[number, : len(periods)], reopens[number, : len(periods)] = periods.T
    lost = np.pad((reopens - closes).clip(min=0).cumsum(axis=1), ((0, 0), (1, 0)))
    return Calendar(
        clock=clock,
        closes=closes,
        reopens=reopens,
        worked=np.where(reopens > 0, closes - lost[:, :-1], NEVER),
        lost=lost,
        repeats=repeats if week else NEVER,
        week=week or 1,
        worked_before=np.array([hours.open_until(repeats) if week else NEVER for hours in clocks]),
        worked_weekly=np.array([hours.weekly or 1 for hours in clocks]),
    )


def _build(draft: Draft) -> None:
    if (calendar := draft.arrays.get("calendar")) is None:
        return
    clocks = [draft.facts["clocks"][n] for n in np.unique(calendar.clock[draft.modes.machine, draft.modes.worker + 1])]
    week = clocks[0].week
    draft.settled = max(draft.settled, clocks[0].repeats if week else int(calendar.reopens.max()))
    common = functools.reduce(operator.and_, clocks).weekly

    def elapsed(busy: int) -> int:
        """Something goes on whenever all are open. Else each setup and each operation waits a week at most."""
        arrays, count = draft.arrays, len(draft.routing.job)
        held_back = np.count_nonzero(arrays.get("unbroken", 0)) + np.count_nonzero(
            arrays.get("max_wait", NEVER) < NEVER
        )
        weeks = busy // min(hours.weekly for hours in clocks) + count * (2 if "setups" in arrays else 1)
        weeks = min(weeks, busy // common if common else MOST_TICKS)
        return week * (weeks + 1 + int(held_back))

    if week:
        draft.elapsed = elapsed


def _check(inspection: ShopInspection) -> None:
    instance, start, end = inspection.instance, inspection.start, inspection.end
    attendant = instance.attendant(inspection.machine, inspection.worker)
    if inspection.shop.calendar is not None:

        def closed(o: int) -> str:
            away = "" if attendant[o] == NOBODY else f" or {inspection.name('worker', o)} is away"
            return f"starts or ends while {inspection.name('machine', o)} is closed{away}"

        edges = inspection.open_time(attendant, start, start + 1) + inspection.open_time(attendant, end - 1, end)
        inspection.require(~inspection.busy | (edges == 2), "downtime", closed)
    for (kind, number), last in instance.shifts_end.items():
        resource = inspection.machine if kind == "machine" else attendant
        if (inspection.busy & (resource == number) & (end > last)).any():
            warn(
                f"{instance.document.source}: the shifts of {instance.names[kind][number]} end at "
                f"{instance.moment(last)}, and a schedule then works round the clock. List further shifts, or "
                "weekly ones with a column 'days'."
            )
            break


RULE = Rule(
    columns={
        "downtime": (ANY_MACHINE, _WORKER, _START, _END),
        "shifts": (ANY_MACHINE, _WORKER, _DAYS, _START, _END),
        "holidays": (
            ANY_MACHINE,
            _WORKER,
            _DATE,
            dataclasses.replace(_START, required=False),
            dataclasses.replace(_END, required=False),
        ),
    },
    ticks=_ticks,
    read=_read,
    build=_build,
    check=_check,
)
