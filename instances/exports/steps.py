"""Which rows are one operation, and in what order a job's operations run."""

import itertools
import re
from collections import Counter
from typing import Any

from jaxsched.errors import warn
from jaxsched.instances.exports.book import Book, owners, rows_by
from jaxsched.instances.tables import cells
from jaxsched.problems.document import Table
from jaxsched.problems.routing import in_order, step_numbers

_POINTED = re.compile(r"\d+\.9")

Pairs = list[tuple[int, int]]  # of rows
Renamed = dict[tuple[str | None, str | None], str]  # by job and sequence number


def by_sequence(book: Book) -> None:
    """A column of sequence numbers orders the steps, and tells apart two that have one name."""
    table = book.operations
    if "sequence" not in table.columns:
        return
    numbers: list[Any] = [number and number.replace(",", ".") for number in cells.step_names(table["sequence"])]
    names = list(table["operation"])
    order, renamed = [], {}
    for job, rows in rows_by(owners(table)).items():
        if unnumbered := [row for row in rows if numbers[row] is None]:
            if len(unnumbered) < len(rows):
                book.faults.add(
                    table.cell(unnumbered[0], "sequence"), f"is empty, unlike others of job {job}. Fill it in."
                )
            order += rows
            continue
        rank = {
            number: place for place, number in enumerate(in_order(list(dict.fromkeys(numbers[row] for row in rows))))
        }
        rows.sort(key=lambda row: rank[numbers[row]])
        steps = list(dict.fromkeys((numbers[row], names[row] or numbers[row]) for row in rows))
        named = dict(zip(steps, _distinct(steps), strict=True))
        for row in rows:
            names[row] = renamed[job, numbers[row]] = named[numbers[row], names[row] or numbers[row]]
        order += rows
    table.columns["operation"] = names
    book.tables["operations"] = table.taken(order)
    _follow(book, renamed)


def _distinct(steps: list[tuple[str | None, str | None]]) -> list[str]:
    """Names for a job's steps that differ, and that keep the steps in this order."""
    uses = Counter(name for _, name in steps)
    names = [str(name) if uses[name] == 1 else f"{name} ({number})" for number, name in steps]
    one_number = len({number for number, _ in steps}) == 1
    if one_number or (in_order(names) == names and len(set(names)) == len(names)):
        return names
    return [f"{number}: step {name}" for number, name in steps]


def _follow(book: Book, renamed: Renamed) -> None:
    """Other cells may call a step by its number."""
    known = set(zip(owners(book.operations), book.operations["operation"], strict=True))

    def called(job: str | None, text: str | None) -> str | None:
        if text is None or (job, text) in known:
            return text
        words = [word.strip() for word in text.replace(";", ",").split(",")]
        return (
            ", ".join(renamed.get((job, word), word) for word in words)
            if any((job, w) in renamed for w in words)
            else text
        )

    mentions = [("operations", "after", "job"), ("progress", "operation", "job"), ("precedences", "operation", "job")]
    for name, column, owner in [*mentions, ("precedences", "after_operation", "after_job")]:
        table = book.table(name)
        if column in table.columns:
            jobs = [job or own for job, own in zip(table[owner], owners(table), strict=True)]
            table.columns[column] = list(map(called, jobs, table[column]))


def repeated(book: Book) -> None:
    """A name that comes again after other steps is a further step. Rows that follow one another are options."""
    table = book.operations
    names = list(table["operation"])
    if "sequence" in table.columns or all(name is None or name.isdecimal() for name in set(names)):
        return
    options = list(table.rows("machine", "worker"))
    again: Pairs = []
    apart: Pairs = []
    twice: Pairs = []
    for rows in rows_by(owners(table)).values():
        own = list(dict.fromkeys(names[row] for row in rows))
        if None in own or len(own) == len(rows) or step_numbers(own):
            continue
        together = rows[-1] - rows[0] == len(rows) - 1
        visits: dict[str, list[int]] = {}  # by name, the first row of each visit
        seen: dict[tuple[str, tuple[str, ...]], int] = {}
        before = None
        for row in rows:
            name = table["operation"][row]
            first = visits.setdefault(name, [row])
            same_option = seen.setdefault((name, options[row]), row) != row
            if name != before and first[0] != row:
                if together or same_option:
                    first.append(row)
                (again if together or same_option else apart).append((first[0], row))
            elif same_option and seen[name, options[row]] >= first[-1]:
                twice.append((seen[name, options[row]], row))
            names[row] = name if len(first) == 1 else f"{name} ({len(first)})"
            before = name
    _say(table, again, "is read as a further step. If it is another way to do the first, put the two rows side by side")
    _say(table, apart, "is read as another way to do that step. If it is a further step, number the steps")
    _say(
        table, twice, "counts once, as the rows are side by side on one machine. If it is done twice, number the steps"
    )
    table.columns["operation"] = names


def outlines(book: Book) -> None:
    """A spreadsheet turns the step 1.10 into 1.1, so steps with a point that go against their rows are suspect."""
    table = book.operations
    names = table["operation"]
    if not any(_POINTED.fullmatch(name or "") for name in set(names)):
        return
    for job, rows in rows_by(owners(table)).items():
        for before, row in itertools.pairwise(rows):
            if (names[before] or "").endswith(".9") and names[row] == f"{names[before][:-1]}1":
                warn(
                    f"{table.cell(row, 'operation')}: {names[row]} of job {job} runs before {names[before]}. If it was "
                    f"{names[row]}0, format the column as text and type it again"
                )
                return


def _say(table: Table, pairs: Pairs, reading: str) -> None:
    if pairs:
        (first, row), more = pairs[0], len(pairs) - 1
        step = cells.shown(table["operation"][row])
        others = f". So it goes for {more:,} more rows" * (more > 0)
        warn(f"{table.place(first, row)}: {step} comes again in job {owners(table)[row]}, and {reading}{others}")
