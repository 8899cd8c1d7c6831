"""The status of a step, in the words and flags that systems use."""

import re
from collections import Counter

from jaxsched.errors import warn
from jaxsched.instances.exports.book import Book, owners, rows_by, some
from jaxsched.instances.exports.names import answer
from jaxsched.instances.tables import cells
from jaxsched.problems.document import Table

# The first that occurs in a cell counts: "not started" has "started" in it, and SAP lists several, as in "CNF REL".
_STATUSES = {
    "open": r"not (yet )?\w+|un(started|finished|confirmed|released)|incomplete|to ?do|to be \w+",
    "running": r"partial\w*|partly|pcnf|running|in ?(progress|process|work|production)|wip|started|active|underway",
    "cancelled": r"cancell?ed|deleted|void(ed)?|dlt|dlfl|skipped",
    "done": r"done|complete[d]?|compl?|finished|closed|confirmed|cnf|mcnf|teco|clsd|dlv|ended|shipped|delivered",
    "pinned": r"pinned|fixed|locked|frozen",
    "held": r"hold|held|blocked|paused|stopped|suspended|interrupted",
    "new": r"open|new|rel|released|crtd|created|planned|pending|waiting|ready|queued?|scheduled|draft|firm\w*",
}
_LETTERS = {"O": "open", "S": "running", "C": "done"}  # for started and complete
_PATTERNS = {status: re.compile(rf"\b({words})\b") for status, words in _STATUSES.items()}


def _status(text: str | None) -> str | None:
    """One of _STATUSES, or None if the words are not known."""
    if cells.is_placeholder(text):
        return "open"
    words = re.sub(r"[_-]|(?<=[a-z])(?=[A-Z])", " ", str(text)).casefold()
    return next((status for status, pattern in _PATTERNS.items() if pattern.search(words)), None)


def _flag(text: str | None) -> str | None:
    """The status that a column such as Complete or % done gives."""
    if (said := answer(text)) is not None:
        return "done" if said else "open"
    return _share(text) if text and text[0].isdigit() else _status(text)


def _share(text: str) -> str | None:
    try:
        percent = cells.number(text.rstrip(" %").replace(",", "."))
    except ValueError:
        return "done" if re.fullmatch(r"\d+[-./]\d+[-./]\d+.*", text) else None  # the date on which it was
    return "done" if percent == 100 else "running" if percent else "open"


def statuses(book: Book) -> None:
    for name in ("operations", "progress"):
        table = book.table(name)
        if table.uses("status") or table.uses("done") or (table and name == "progress"):
            book.tables[name] = _with_statuses(book, name, table)
    table = book.operations
    if table.uses("quantity_done") and "status" not in table.columns:
        _done_by_pieces(book, table)
    elif table.uses("status") and not book.is_named("machine"):
        _side_by_side(book, table)


def _with_statuses(book: Book, name: str, table: Table) -> Table:
    said = {text: _status(text) for text in set(table["status"])}
    if (letters := {text for text in said if text}) <= set(_LETTERS) and len(letters) > 1:
        said |= {letter: _LETTERS[letter] for letter in letters}
        read = ", ".join(f"{letter} as {_LETTERS[letter]}" for letter in sorted(letters))
        warn(
            f"{table.cell(0, 'status')}: the letters are read so: {read}. If they mean something else, write the words"
        )
    flagged = {text: _flag(text) for text in set(table["done"])}
    if "done" in table.columns and "%" in book.header("done") and "100" in flagged and "1" in flagged:
        flagged["1"] = "running"
    found = [
        flagged[done] if flagged[done] in ("done", "running") else said[text]
        for text, done in table.rows("status", "done")
    ]
    for column, meant in (("status", said), ("done", flagged)):
        if (unknown := [text for text in table[column] if meant[text] is None]) and name == "operations":
            warn(
                f"{table.cell(table[column].index(unknown[0]), column)}: {some(unknown)} is no status that jaxsched "
                "knows, so those steps are planned in full. Write done or running for those that are"
            )
    if name == "operations":
        _of_whole_orders(table, found)
    for status, fate in (("held", "are on hold, and are planned all the same"), ("cancelled", "are left out")):
        if status in found:
            row = found.index(status)
            cure = "Delete their rows to leave them out" if status == "held" else "Empty their status to plan them"
            word = cells.shown(table["status"][row] or table["done"][row])
            warn(f"{table.place(row)}: the steps with the status {word} {fate}. {cure}")
    # In a table of progress an unknown word stays, to be refused as none of the choices.
    kept = [own if own in ("done", "running", "pinned") else None for own in found]
    if name == "progress":
        kept = [text if own is None else status for own, status, text in zip(found, kept, table["status"], strict=True)]
    table.columns["status"] = kept
    if name == "progress":
        _warn_of_begun(table, found)
    rows = [row for row, own in enumerate(found) if own != "cancelled" and (name == "operations" or kept[row])]
    return table if len(rows) == len(table) else table.taken(rows)


def _warn_of_begun(table: Table, found: list[str | None]) -> None:
    """Of steps that are open by their status, and have begun by their other cells."""
    for row, (made, start, end) in enumerate(table.rows("quantity_done", "start", "end")):
        if found[row] in ("open", "new") and (made or start is not None or end is not None):
            warn(
                f"{table.place(row)}: the step has times or pieces done, but is open by its status, so it is planned "
                "in full. If it is not, write done, running or pinned"
            )
            return


def _of_whole_orders(table: Table, found: list[str | None]) -> None:
    """A status that says "in process" on every step of a job is the order's, and does not tell which step runs."""
    names = table["operation"]
    whole = [rows for rows in rows_by(owners(table)).values() if all(found[row] == "running" for row in rows)]
    whole = [
        rows for rows in whole if len({names[row] for row in rows}) > 1 and not table.has("actual_start", rows[-1])
    ]
    for rows in whole:
        for row in rows:
            found[row] = "open"
    if whole:
        warn(
            f"{table.place(whole[0][0])}: every step of job {owners(table)[whole[0][0]]} is said to be running. That "
            "is taken for the order's status, and its steps are planned in full. Give each step its own status"
        )


def _done_by_pieces(book: Book, table: Table) -> None:
    """With no column for the status, a step that has made all its pieces is done."""
    of_job = dict(book.table("jobs").rows("job", "quantity"))
    given = table.rows("job", "quantity", "quantity_done")
    whole = [0 < (count or of_job.get(job) or 0) <= (made or 0) for job, count, made in given]
    table.columns["status"] = ["done" if done else None for done in whole]


def _side_by_side(book: Book, table: Table) -> None:
    """Two steps may run in one work centre, though the file does not say that it has two machines."""
    machines = book.table("machines")
    listed = {*machines["machine"], *machines["group"]}
    steps = list(zip(owners(table), table["operation"], strict=True))
    options = Counter(steps)
    holders: dict[str, int] = {}
    queued = []
    for row, (status, machine) in enumerate(table.rows("status", "machine")):
        alone = status == "running" and machine not in listed and options[steps[row]] == 1
        if alone and holders.setdefault(machine, row) != row:
            queued.append(row)
            for column in {"status", "actual_start", "actual_end"} & table.columns.keys():
                table.columns[column][row] = None
    if queued:
        machine = table["machine"][queued[0]]
        warn(
            f"{table.place(holders[machine], queued[0])}: two steps are running on {machine}, which counts as one "
            "machine, so what is left of the later row's is planned anew. If it has several machines, give their count "
            "in a table 'machines'"
        )
