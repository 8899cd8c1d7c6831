"""The lists to hand out: the orders with their promised dates, and the work of each machine and worker.

They are described once, here. The command writes them with Python, and the page with its script.
"""

import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxsched.problems.model import BLANK
from jaxsched.report.board import Board, texts
from jaxsched.report.review import Review

# Columns by their headings. Each holds text or None, dates or NaT, or numbers or NaN.
Table = dict[str, np.ndarray]

SCHEDULES = "schedules"  # the sheet that jaxsched reads back
_LONGEST_SHEET = 31
_NOT_IN_A_SHEET = re.compile(r"[\[\]:*?/\\\x00-\x1f]")
# Where a job goes on after its last operation, that operation's end is no promise.
_UNPROMISED = ("assembly", "hoist")


class Listing(NamedTuple):
    sheet: str  # its name in a workbook
    title: str
    table: Table
    rows: np.ndarray
    printed: bool = True

    def cells(self) -> Table:
        return {heading: column[self.rows] for heading, column in self.table.items()}


def listings(review: Review) -> list[Listing]:
    board, usage = review.board, review.usage
    found = [Listing("orders", "Orders", _orders(review), np.argsort(usage.completion, stable=True))]
    work = _work(review)
    if review.moves is not None:
        found.append(Listing("changes", "What moved", _changes(review, work), review.moves.rows))

    ahead = np.flatnonzero(~board.floor.done)
    ahead = ahead[np.lexsort((usage.end[ahead], usage.start[ahead], usage.setup_start[ahead]))]
    machines, workers = _sheet_names(board)
    in_order = [machine for centre in board.centres.values() for machine in centre]
    place = board.place.capitalize()
    own = _without(work, place)
    queues = _queues(ahead, usage.machine, len(machines))
    found += [Listing(machines[m], board.lanes("machine")[m], own, queues[m]) for m in in_order]
    if workers:
        own = {place: work[place]} | _without(work, "Worker", "Due")
        if board.floor.setter.any():  # a setter leaves before the work ends
            own["Setup only, until"] = board.clock.column(usage.relieved, usage.attendant == BLANK)
        queues = _queues(ahead, usage.worker, len(workers))
        found += map(Listing, workers, board.lanes("worker"), [own] * len(workers), queues)

    if (load := review.load) is not None:
        share = np.where(load.open > 0, np.round(100 * load.busy / np.maximum(load.open, 1)), np.nan)
        table = {"Load (%)": texts(load.names)} | dict(zip(load.periods, share.T, strict=True))
        found.append(Listing("load", f"Load per {load.period}", table, np.arange(len(load.names)), printed=False))
    return found


def _queues(rows: np.ndarray, resource: np.ndarray, count: int) -> list[np.ndarray]:
    rows = rows[np.argsort(resource[rows], kind="stable")]
    return np.split(rows, np.searchsorted(resource[rows], np.arange(count)))[1:]


def _without(table: Table, *headings: str) -> Table:
    return {name: column for name, column in table.items() if name not in headings}


def _with_facts(leading: Table, facts: Table, trailing: Table) -> Table:
    """The user's own columns go between, and give way where a heading is taken."""
    taken = {heading.casefold() for heading in (*leading, *trailing)}
    own = {f"{name} (as given)" if name.casefold() in taken else name: column for name, column in facts.items()}
    return leading | own | trailing


def _blank(column: np.ndarray) -> np.ndarray:
    return np.where(column == "", texts([None]), column)


def _orders(review: Review) -> Table:
    board, usage, moves = review.board, review.usage, review.moves
    floor, clock, first = board.floor, board.clock, board.routing.first[:-1]
    timed = np.logical_or.reduceat(usage.timed, first)
    starts = np.minimum.reduceat(np.where(usage.timed, usage.start, usage.makespan), first)
    ends = "Last operation ends" if board.instance.document.problem in _UNPROMISED else "Promised"
    table = {"Starts": clock.column(starts, timed), ends: clock.column(usage.completion, timed)}
    if moves is not None:
        table["Promised before"] = clock.column(moves.promised, moves.planned)
    if floor.has_latest_end.any():
        table["Deadline"] = clock.column(floor.latest_end, floor.has_latest_end)
    if floor.has_due.any():
        table["Due"] = clock.column(floor.due, floor.has_due)
        table[clock.heading("Late by")] = np.where(floor.has_due, usage.lateness / clock.per_unit, np.nan)
        if floor.weighted:
            table["Weight"] = floor.weight
    if moves is not None:
        table["Change"] = _blank(moves.turns)
    if review.reasons.sentences:
        table["Why it is late"] = texts(map(review.reasons.sentences.get, range(len(first))))
    return _with_facts({board.noun.capitalize(): texts(board.routing.jobs)}, dict(floor.job_facts), table)


@functools.lru_cache(1)
def _constants(board: Board) -> tuple[Table, Table]:
    """The columns of the work lists that hold in every schedule: what each operation is, and the facts about it."""
    routing, floor = board.routing, board.floor
    names = {board.noun.capitalize(): texts(routing.jobs)[routing.job], "Operation": texts(routing.operations)}
    return names, {name: column[routing.job] for name, column in floor.job_facts.items()} | dict(floor.operation_facts)


def _work(review: Review) -> Table:
    board, usage = review.board, review.usage
    floor, clock, job = board.floor, board.clock, board.routing.job
    times: Table = {"Setup from": clock.column(usage.setup_start, usage.setup > 0)} if usage.setup.any() else {}
    times |= {"Start": clock.column(usage.start), "End": clock.column(usage.end)}
    table = {clock.heading("Work"): usage.work.totals(len(job)) / clock.per_unit}
    for column, cells in usage.plan.items():
        if column in board.instance.names:
            heading = board.place if column == "machine" else column
            table[heading.capitalize()] = texts([*board.instance.names[column], None])[cells]
    if floor.tools:
        table["Tool"] = texts([*floor.tools, None])[floor.tool]
    if floor.has_due.any():
        table["Due"] = clock.column(floor.due, floor.has_due)[job]
    notes = review.moves.remarks if review.moves else texts([""] * len(job))
    notes = np.select([floor.running, floor.pinned & (notes == "")], [texts(["Running"]), texts(["Pinned"])], notes)
    if (notes != "").any():
        table["Note"] = _blank(notes)
    names, facts = _constants(board)
    return _with_facts(times | names, facts, table)


def _changes(review: Review, work: Table) -> Table:
    board = review.board
    previous = board.floor.previous
    assert previous is not None
    return _constants(board)[0] | {
        "Was on": texts([*board.machines, None])[previous.machine],
        "Was to start": board.clock.column(previous.start, previous.known),
        "Now on": work[board.place.capitalize()],
        "Starts": work["Start"],
    }


@functools.lru_cache(1)
def _sheet_names(board: Board) -> tuple[list[str], list[str]]:
    names = sheet_names([*board.lanes("machine"), *board.lanes("worker")], ("orders", "changes", "load"))
    return names[: len(board.machines)], names[len(board.machines) :]


def sheet_names(titles: Iterable[str], taken: Sequence[str]) -> list[str]:
    """Names that a spreadsheet program accepts, and that differ from one another and from those `taken`."""
    used, names = {"history", *taken}, []  # Excel keeps "History" for itself
    for title in titles:
        stem = _NOT_IN_A_SHEET.sub("_", title)
        stem = f"_{stem}" if stem.casefold().startswith(SCHEDULES) else stem
        name, copy = _fitted(stem, ""), 1
        while name.casefold() in used:
            copy += 1
            name = _fitted(stem, f" ({copy})")
        used.add(name.casefold())
        names.append(name)
    return names


def _fitted(stem: str, suffix: str) -> str:
    """A sheet's name is counted in UTF-16, and may not begin or end with an apostrophe."""
    kept = stem.encode("utf-16-le", "replace")[: 2 * (_LONGEST_SHEET - len(suffix))].decode("utf-16-le", "ignore")
    return (kept.strip("' ") or "_") + suffix
