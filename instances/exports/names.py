"""Cells of names: answers in other words, lists of machines, and other spellings."""

import re

from jaxsched.errors import InputError, warn
from jaxsched.instances.exports.book import Book
from jaxsched.instances.tables import cells
from jaxsched.problems.document import MOST_RESOURCES, MOST_ROWS, Table

_YES = frozenset({"yes", "y", "true", "t", "x", "1", "1.0", "-1", "ja", "wahr", "oui", "vrai", "si", "sí", "✓", "✔"})
_NO = frozenset({"no", "n", "false", "f", "0", "0.0", "nein", "falsch", "non", "faux"})
_ATTENDED = {"setup only": "setup", "set up": "setup", "set-up": "setup", "always": "all", "full": "all"}
_MAY_BE_NONE = ("tool", "parent", "after", "group")
_BETWEEN = re.compile(r"\s*(?:[,;|\n/]|\bor\b)\s*")
_NUMBER_AT_END = re.compile(r"[\s#-]*(\d+|(?<=[\s-])[A-Za-z])$")


def answer(text: str | None) -> bool | None:
    """Whether a cell says yes; None if it says neither yes nor no."""
    word = (text or "").casefold()
    return True if word in _YES else False if word in _NO else None


def answers(book: Book) -> None:
    """TRUE and x are yes, and a dash in place of a tool or a parent is none."""
    for name, table in book.tables.items():
        jobs = set(book.operations["job"]) if "parent" in table.columns else set()
        for column in book.found[name].layout.columns:
            given = set(table.columns.get(column.name, ())) - {None}
            meant: dict[str, str | None] = {}
            if set(column.choices) == {"yes", "no"}:
                meant = {text: "yes" if said else "no" for text in given if (said := answer(text)) is not None}
            elif column.name == "attended":
                meant = {text: _ATTENDED.get(text.casefold(), "all" if answer(text) else text) for text in given}
            if column.choices or (column.name in _MAY_BE_NONE and not column.required):
                nothing = {"0"} if column.name == "parent" and "0" not in jobs else set()
                meant |= {text: None for text in given - jobs if cells.is_placeholder(text) or text in nothing}
            if meant:
                table.columns[column.name] = [meant.get(text, text) for text in table[column.name]]
        if "parent" in table.columns and not book.is_named("parent", name):  # a top order may be its own parent
            table.columns["parent"] = [None if parent == job else parent for job, parent in table.rows("job", "parent")]
        if "after" in table.columns and "0" not in table["operation"] and "0" not in table["job"]:
            table.columns["after"] = [None if text == "0" else text for text in table["after"]]


def split_lists(book: Book) -> None:
    """A cell that lists machines or workers stands for a row with each."""
    for column, listing in (("machine", "machines"), ("worker", "workers")):
        everywhere = {name for table in book.tables.values() for name in table.columns.get(column, ()) if name}
        lists = {name: _pieces(name) for name in sorted(everywhere) if _BETWEEN.search(name)}
        if not lists:
            continue
        listed = book.table(listing)
        whole = {
            name for name, group in listed.rows(column, "group") if group is None or name in book.operations[column]
        }
        known = (everywhere - set(lists)) | set(listed["group"])
        shared = [piece for pieces in lists.values() for piece in pieces] if len(lists) <= MOST_RESOURCES else []
        known |= {piece for piece in shared if column == "machine" and shared.count(piece) > 1}
        split = {name: own for name, own in lists.items() if name not in whole and _is_list(name, own, known)}
        for name, table in book.tables.items():
            if not book.found[name].across and split.keys() & set(table.columns.get(column, ())):
                book.tables[name] = _row_for_each(table, column, split)
        doubtful = [name for name in lists if name not in split and name not in whole and re.search("[,;|]| or ", name)]
        if doubtful and column == "machine":
            warn(
                f"{book.source}: {cells.shown(doubtful[0])} is read as the name of "
                "one machine. If it lists several, give each a row, or name them in the table 'machines'"
            )


def _pieces(name: str) -> list[str]:
    """The names in a list. "Mill 1, 2" is Mill 1 and Mill 2."""
    first, *others = [piece for piece in _BETWEEN.split(name) if piece] or [name]
    stem = re.sub(r"\d+$", "", first)
    return [first, *(stem + piece if piece.isdecimal() and stem != first else piece for piece in others)]


def _is_list(name: str, pieces: list[str], known: set[str]) -> bool:
    alike = len({_NUMBER_AT_END.sub("", piece) for piece in pieces}) == 1
    recognised = all if "/" in name else any  # a stroke is common within a name
    return len(pieces) > 1 and (alike or " or " in name or recognised(piece in known for piece in pieces))


def _row_for_each(table: Table, column: str, split: dict[str, list[str]]) -> Table:
    if sum(len(split.get(name, "1")) for name in table[column]) > MOST_ROWS:
        raise InputError(f"{table.place(0)}: with a row for each listed {column}, the table passes {MOST_ROWS:,} rows.")
    pairs = [(row, piece) for row, name in enumerate(table[column]) for piece in split.get(name, [name])]
    table = table.taken([row for row, _ in pairs])
    table.columns[column] = [piece for _, piece in pairs]
    return table


def spellings(book: Book) -> None:
    """In the tables that only refer to machines, Lathe is the LATHE of the operations."""
    machines = book.table("machines")
    known = {*book.operations["machine"], *machines["machine"], *machines["group"]} - {None}
    folded: dict[str, list[str]] = {}
    for name in known:
        folded.setdefault(name.casefold(), []).append(name)
    for name in ("skills", "shifts", "downtime", "holidays", "progress"):
        table = book.table(name)
        strangers = sorted(set(table.columns.get("machine", ())) - known - {None})
        meant = {text: own[0] for text in strangers if len(own := folded.get(text.casefold(), [])) == 1}
        if meant:
            table.columns["machine"] = [meant.get(text, text) for text in table["machine"]]
