"""Jobs with their releases, due dates and weights. A job has operations of its own, or follows a part's routing."""

import dataclasses
import math

import numpy as np

from jaxsched.errors import InputError, unknown
from jaxsched.problems.document import MOST_ROWS, MOST_TICKS, Column, Document, Kind, Table, plain
from jaxsched.problems.routing import DUE, JOB, OPERATION, RELEASE, agreed, route
from jaxsched.problems.shop.data import NO_LIMIT, NOT_DUE
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule

ORDER = dataclasses.replace(JOB, synonyms=tuple(word for word in JOB.synonyms if word != "part"))
PART = Column("part", Kind.NAME, False, since=2)
QUANTITY = Column("quantity", Kind.NUMBER, False, since=2)
WEIGHT = Column("weight", Kind.NUMBER, False, ("job weight", "importance"))
EARLIEST_START = Column("earliest_start", Kind.MOMENT, False, signed=True, since=2)
_RELEASE_OF_ROW = dataclasses.replace(RELEASE, synonyms=tuple(w for w in RELEASE.synonyms if w != "earliest start"))


def _ticks(document: Document) -> int:
    quantities = {*document.table("jobs")["quantity"], *document.table("operations")["quantity"]}
    per_piece = set(document.table("operations")["time_per_piece"])
    return math.prod(math.lcm(*(cell.denominator for cell in cells if cell)) for cells in (quantities, per_piece))


def _read(draft: Draft) -> None:
    for row, job in enumerate(draft.document.table("jobs")["job"]):
        draft.job_rows.setdefault(job, []).append(row)
    draft.table = _written_out(draft)
    draft.faults.raise_any()
    draft.routing = routing = route(draft.table)

    due = draft.of_jobs("due")
    weights = [1 if weight is None else weight for weight in draft.of_jobs("weight")]
    weight_scale = math.lcm(*{weight.denominator for weight in weights})
    if max(1, *weights) * weight_scale > MOST_TICKS:
        draft.faults.add(draft.document.source, "the weights are too large or have too many decimals. Round them.")
        draft.faults.raise_any()
    draft.arrays["first"] = routing.first
    draft.arrays["job"] = routing.job
    draft.arrays["release"] = draft.ticks(draft.of_jobs("release"))
    draft.arrays["due"] = draft.ticks(due, NOT_DUE).clip(max=NOT_DUE)
    draft.arrays["weight"] = np.array([int(weight * weight_scale) for weight in weights])
    draft.arrays["weight_scale"] = weight_scale
    draft.settled = int(draft.arrays["release"].max())

    draft.facts["dated"] = any(date is not None for date in due)
    draft.facts["quantities"] = tuple(1 if count is None else plain(count) for count in draft.of_jobs("quantity"))
    draft.facts["parts"] = _labels(draft)
    if draft.table.uses("earliest_start"):
        draft.not_before(draft.ticks(draft.of_operations("earliest_start")))
        draft.rules.add("earliest_start")


def _labels(draft: Draft) -> tuple[str | None, ...]:
    """Each job's part. As a label it may differ between a job's rows, and then the first counts."""
    parts: dict[str, str] = {}
    for table in (draft.document.table("jobs"), draft.table):
        for job, part in table.rows("job", "part") if "part" in table.columns else ():
            if part is not None:
                parts.setdefault(job, part)
    return tuple(parts.get(job) for job in draft.routing.jobs)


def _written_out(draft: Draft) -> Table:
    """The table of operations, in which each job that follows a part has that part's rows."""
    table, jobs = draft.document.table("operations"), draft.document.table("jobs")
    if not jobs and None not in table["job"]:
        return table
    ordered = {part for part in jobs["part"] if part not in draft.job_rows}
    routings: dict[str, list[int]] = {}
    rows, names = [], []
    for row, (job, part) in enumerate(table.rows("job", "part")):
        if (job is None and jobs.uses("part")) or job in ordered:
            routings.setdefault(job or part, []).append(row)
        else:
            rows.append(row)
            names.append(job or part)
    with_rows = set(names)
    for job, own in draft.job_rows.items():
        if job in with_rows:
            continue
        part = agreed(jobs, "part", own, f"job {job}", draft.faults)
        if part in routings:
            rows += routings[part]
            names += [job] * len(routings[part])
        elif part is None:
            draft.faults.add(jobs.place(own[0]), f"job {job} has no operation. Name its part, or list its operations.")
        else:
            cause = f"job {job} has no routing: {unknown('part', part, list(routings)[:200])}"
            draft.faults.add(jobs.cell(own[0], "part"), f"{cause} Or add its rows to the operations.")
        if len(rows) > MOST_ROWS:
            raise InputError(f"{jobs.place(own[0])}: the jobs' routings pass the limit of {MOST_ROWS:,} rows in all.")

    columns = {name: [cells[row] for row in rows] for name, cells in table.columns.items()} | {"job": names}
    lines = [row + 1 if table.lines is None else table.lines[row] for row in rows]
    labels = {name: own if isinstance(own, str) else [own[row] for row in rows] for name, own in table.labels.items()}
    return dataclasses.replace(table, columns=columns, lines=lines, labels=labels)


def _check(inspection: ShopInspection) -> None:
    shop, moment = inspection.shop, inspection.instance.moment
    release = shop.release[shop.job]
    inspection.releases(np.where(inspection.planned, release, inspection.start))
    if shop.earliest is not None:
        told = inspection.start < np.maximum(release, inspection.instance.now)  # by another rule
        told |= shop.pins is not None and shop.pins.start != NO_LIMIT
        inspection.require(
            ~inspection.planned | (inspection.start >= shop.earliest) | told,
            "earliest_start",
            lambda o: f"starts at {inspection.time('start', o)}, but cannot before {moment(shop.earliest[o])}",  # type: ignore[index]
        )


def _constrain(exact: Formulation) -> None:
    shop = exact.shop
    earliest = shop.release[shop.job] if shop.earliest is None else shop.earliest
    for operation, time in enumerate(earliest.tolist()):
        if exact.planned[operation]:
            exact.model.add(exact.start[operation] >= time)


RULE = Rule(
    columns={
        "operations": (
            dataclasses.replace(ORDER, unless=("part",)),
            PART,
            OPERATION,
            _RELEASE_OF_ROW,
            DUE,
            WEIGHT,
            QUANTITY,
            EARLIEST_START,
        ),
        "jobs": (ORDER, PART, QUANTITY, RELEASE, DUE, WEIGHT),
    },
    ticks=_ticks,
    read=_read,
    check=_check,
    constrain=_constrain,
)
