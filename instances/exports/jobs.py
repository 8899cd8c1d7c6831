"""The facts of a job, as exports spread them over its steps."""

from typing import Any

from jaxsched.errors import warn
from jaxsched.instances.exports.book import Book, owners, rows_by
from jaxsched.instances.tables import cells
from jaxsched.problems.document import Number, Table
from jaxsched.problems.routing import in_order, natural

_URGENCY = {
    word: weight
    for weight, words in enumerate(
        ["low lowest", "normal medium standard regular", "high", "urgent rush critical hot"], 1
    )
    for word in words.split()
}


def parts_as_jobs(book: Book) -> None:
    """With no job anywhere, each part is one."""
    table = book.operations
    if "part" in table.columns and not table.uses("job") and not book.table("jobs").uses("part"):
        table.columns["job"] = table.columns.pop("part")
        table.labels = {**table.labels, "job": table.labels["part"]}
        book.meanings["operations", "part"] = "job"


def _differing(table: Table, column: str) -> list[list[int]]:
    """For each job whose rows disagree in a column, its rows in the order of its steps."""
    if len(set(table.columns.get(column, ()))) < 2:
        return []
    found, given, names = [], table[column], table["operation"]
    for rows in rows_by(owners(table)).values():
        if len({given[row] for row in rows} - {None}) > 1:
            steps = in_order(list(dict.fromkeys(names[row] or "" for row in rows)))
            rank = {name: place for place, name in enumerate(steps)}
            stated = {(names[row], given[row]) for row in rows if given[row] is not None}
            if len(stated) == len(dict(stated)):  # two dates for one step stay a fault
                found.append(sorted(rows, key=lambda row: rank[names[row] or ""]))
    return found


def dates_per_step(book: Book) -> None:
    """The due date of a job is that of its last step, and a release on a later step holds for that step."""
    table = book.operations
    if jobs := _differing(table, "due"):
        due = table["due"]
        for number, rows in enumerate(jobs):
            last = next(row for row in reversed(rows) if due[row] is not None)
            for row in rows:
                due[row] = due[last]
            if number == 0:
                warn(
                    f"{table.cell(last, 'due')}: the steps of job {owners(table)[last]} have different due dates"
                    f"{_likewise(jobs)}. The last step's is taken for the job. For another, give each job one date"
                )
    if not table or all(column.name != "earliest_start" for column in book.found["operations"].layout.columns):
        return
    if not table.uses("earliest_start") and (jobs := _differing(table, "release")):
        release, earliest = table["release"], table["earliest_start"]
        for rows in jobs:
            for row in rows:
                if table["operation"][row] != table["operation"][rows[0]]:
                    earliest[row], release[row] = release[row], None
        table.columns["earliest_start"] = earliest
        warn(
            f"{table.cell(jobs[0][0], 'release')}: the steps of job {owners(table)[jobs[0][0]]} have different releases"
            f"{_likewise(jobs)}. Each is taken as its own step's earliest start. For a job's release, give it one date"
        )
    elif table.uses("earliest_start") and not table.uses("release"):
        _earliest_start_of_job(book)


def _earliest_start_of_job(book: Book) -> None:
    """Under the header "Earliest start", one date for a whole job is its release."""
    table, header = book.operations, book.header("earliest_start").casefold()
    if "earliest" not in header or "_" in header or book.table("jobs").uses("release"):
        return
    given = table["earliest_start"]
    for rows in rows_by(owners(table)).values():
        if {given[row] for row in rows} - {None, given[rows[0]]}:
            return
    table.columns["release"] = [date and max(date, 0) for date in table.columns.pop("earliest_start")]
    book.meanings["operations", "earliest_start"] = "release"


def _likewise(jobs: list[list[int]]) -> str:
    return f", as have those of {len(jobs) - 1:,} more jobs" * (len(jobs) > 1)


def priorities(book: Book) -> None:
    """Weights from priorities, once the user has said which way they run."""
    for table in (book.operations, book.table("jobs")):
        if table.uses("priority"):
            given = {text for text in table["priority"] if not cells.is_placeholder(text)}
            weights = _weights(given, low_first=book.flags.priority == "low-first") if given else {}
            table.columns["weight"] = list(map(weights.get, table["priority"]))


def _weights(given: set[str], *, low_first: bool) -> dict[Any, Number]:
    """The least urgent job has the weight 1, and each step of priority adds 1."""
    if all(text.casefold() in _URGENCY for text in given):
        least = min(_URGENCY[text.casefold()] for text in given)
        return {text: _URGENCY[text.casefold()] - least + 1 for text in given}
    try:
        levels = {text: cells.number(text.replace(",", ".")) for text in given}
    except ValueError:
        levels = {text: place for place, text in enumerate(natural(given))}
    lowest, highest = min(levels.values()), max(levels.values())
    return {text: 1 + (highest - level if low_first else level - lowest) for text, level in levels.items()}
