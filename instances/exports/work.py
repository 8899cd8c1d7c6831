"""The work of an operation, from the setups, standards, totals and lead times that an export gives."""

from typing import NamedTuple

from jaxsched.errors import warn
from jaxsched.instances.exports.book import Book, line, owners, rows_by, some
from jaxsched.problems.document import Number, plain

_ROUNDING = 0.02


class _Row(NamedTuple):
    """The numbers of one row, with 0 for an empty cell."""

    number: int
    setup: Number
    time: Number
    each: Number
    total: Number
    pieces: Number

    @property
    def run(self) -> Number:
        return self.time + (self.pieces or 1) * self.each


def _rows(book: Book) -> list[_Row]:
    table = book.operations
    pieces = dict(book.table("jobs").rows("job", "quantity"))
    pieces |= {job: count for job, count in table.rows("job", "quantity") if count is not None}
    given = table.rows("job", "setup", "time", "time_per_piece", "total", "quantity")
    return [
        _Row(row, setup or 0, time or 0, each or 0, total or 0, count or pieces.get(job) or 0)
        for row, (job, setup, time, each, total, count) in enumerate(given)
    ]


def _explanation(stated: list[Number], sums: dict[str, list[Number]]) -> str | None:
    """The sum that comes nearest to a column, if it is that column but for rounding on nine rows in ten."""
    gaps = {name: [abs(float(a - b)) for a, b in zip(stated, own, strict=True)] for name, own in sums.items()}
    best = min(gaps, key=lambda name: sum(gaps[name]))
    near = sum(gap <= _ROUNDING * max(value, 0.5) for gap, value in zip(gaps[best], stated, strict=True))
    return best if 10 * near >= 9 * len(stated) else None


def totals(book: Book) -> None:
    """A column that only adds up others is not counted again."""
    table = book.operations
    ours = table and book.is_named("time") and book.is_named("time_per_piece")
    if table.uses("time") and table.uses("time_per_piece") and not ours:
        _time_beside_standard(book)
    if table.uses("total"):
        _total(book)
    if table.uses("time_per_piece") and not (table.uses("quantity") or book.table("jobs").uses("quantity")):
        warn(
            f"{book.source}: {book.header('time_per_piece')} is a time per piece, but no column gives a quantity, so "
            "each job is one piece. Name it as in --column quantity=HEADER"
        )


def _time_beside_standard(book: Book) -> None:
    table = book.operations
    both = [row for row in _rows(book) if row.time and row.each]
    if not both:
        return
    sums = {"run": [row.pieces * row.each for row in both], "all": [row.pieces * row.each + row.setup for row in both]}
    explained = _explanation([row.time for row in both], sums)
    if explained == "run" or not any(row.pieces for row in both):
        book.meanings["operations", "time_per_piece"] = f"not added, as {book.header('time')} holds it"
        for row in both:
            table.columns["time_per_piece"][row.number] = None
    elif explained == "all":
        book.meanings["operations", "time"] = "not added, as it is the setup and the run together"
        for row in _rows(book):
            if row.time:
                table.columns["time"][row.number] = None if row.each else max(row.time - row.setup, 0)
    else:
        warn(
            f"{book.source}: the work is read as {book.header('time')} plus the quantity times "
            f"{book.header('time_per_piece')}. If one holds the other, leave it out with --column ignore=HEADER"
        )


def _total(book: Book) -> None:
    table, header = book.operations, book.header("total")
    rows = [row for row in _rows(book) if table.has("total", row.number)]
    both = [row for row in rows if row.run and (row.pieces or not row.each)]
    if both:
        with_setup = _total_beside_run(book, both)
    else:
        with_setup = all(row.total >= row.setup for row in rows)
        if any(row.setup for row in rows):
            held = "is taken to include" if with_setup else "is added to"
            warn(
                f"{book.source}: {header} {held} the setup. If it is the run alone, say so with --column time={header}"
            )
    time, each = list(table["time"]), list(table["time_per_piece"])
    for row in set(rows) - set(both):
        time[row.number] = max(row.total - row.setup, 0) if with_setup and row.total > 0 else row.total
        each[row.number] = None
    table.columns.update(time=time, time_per_piece=each)


def _total_beside_run(book: Book, rows: list[_Row]) -> bool:
    """Check the run times against the totals. Returns whether these include the setups."""
    table = book.operations
    sums = {"all": [row.run + row.setup for row in rows], "run": [row.run for row in rows]}
    if not table.uses("time_per_piece"):
        sums["pieces"] = [row.pieces * row.time + row.setup for row in rows]
    explained = _explanation([row.total for row in rows], sums)
    book.meanings["operations", "total"] = "not added, as the other times make it up"
    if explained == "pieces":
        book.meanings["operations", "time"] = f"time_per_piece, as {book.header('total')} shows"
        table.columns["time_per_piece"] = table.columns.pop("time")
    elif explained is None:
        run = book.header("time" if rows[0].time else "time_per_piece")
        warn(
            f"{book.source}: {book.header('total')} is not the sum of the setup and the run, and is not used. If it is "
            f"the time to plan with, leave the run out with --column ignore={run}"
        )
    return explained != "run"


def quantities_per_step(book: Book) -> None:
    """Where scrap makes a job's quantity differ from step to step, each step's own counts."""
    table = book.operations
    if not table.uses("quantity") or book.is_named("quantity"):
        return
    counts, time, each = list(table["quantity"]), list(table["time"]), list(table["time_per_piece"])
    for rows in rows_by(owners(table)).values():
        given = [counts[row] for row in rows if counts[row] is not None]
        for row in rows if len(set(given)) > 1 else ():
            if each[row] is not None and counts[row] not in (None, max(given)):
                time[row] = (time[row] or 0) + counts[row] * each[row]
                each[row] = None
            counts[row] = max(given)
    table.columns.update(quantity=counts, time=time, time_per_piece=each)


def lead_times(book: Book) -> None:
    """A lead time on a step is the clock time that it spends outside."""
    table = book.operations
    lead, time, each = table["lead"], list(table["time"]), table["time_per_piece"]
    outside = [row for row, days in enumerate(lead) if days] if "lead" in table.columns else []
    if not outside:
        return
    header = book.header("lead")
    if (
        2 * sum(bool(time[row] or each[row]) for row in outside) > len(table)
        and book.found["operations"].claims["lead"][0][0] > 0
    ):
        book.meanings["operations", "lead"] = "not used"
        warn(
            f"{book.source}: the column {header} is not used, as it stands on most steps and seems to be the whole "
            f"order's. If it must pass after each step, give --column wait={header}"
        )
        return
    machines, listed = table["machine"], book.table("machines")
    busy = {machines[row.number] for row in _rows(book) if row.run or row.setup}
    inside = busy | {name for name, free in listed.rows("machine", "unlimited") if free != "yes"} | set(listed["group"])
    suppliers, wait = {}, list(table["wait"])
    for row in outside:
        if machines[row] in inside:
            wait[row] = (wait[row] or 0) + lead[row]
            time[row] = time[row] or 0
        else:
            time[row] = lead[row]
            suppliers[machines[row]] = line(table, row)
    table.columns.update(time=time, wait=wait)
    if new := {name: own for name, own in suppliers.items() if name not in listed["machine"]}:
        book.add_rows("machines", [{"machine": name, "unlimited": "yes"} for name in new], table, list(new.values()))
    read = f"the time at {some(suppliers)}, which takes any number of jobs at once" if suppliers else "a wait after it"
    warn(
        f"{table.cell(outside[0], 'lead')}: {plain(lead[outside[0]])} {book.calendar.unit or 'units'} of clock time, "
        f"nights and weekends included, are read as {read}. To leave the column out, give --column ignore={header}"
    )
