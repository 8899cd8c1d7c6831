"""Finding a table's header in a grid, and its columns in the header."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from jaxsched.instances import cells, times
from jaxsched.instances.grids import Grid
from jaxsched.instances.hints import Hints
from jaxsched.problems.document import TIMES, Kind, Layout

HEADER_WITHIN = 100  # rows that are not empty
IGNORE = "ignore"

_ENDINGS = {
    Kind.NAME: ("id", "no", "nr", "number", "code", "name"),
    Kind.MOMENT: ("time", "at", "by", "date"),
    Kind.DURATION: ("time",),
}
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_TRAILING = re.compile(r"(?:(.+?)(?:[ _]in)?[ _/,]+)?([a-z.]+)", re.IGNORECASE | re.DOTALL)
_NO_MACHINE = re.compile(
    r"qty|quantity|amount|count|pieces|priority|prio|total|sum|id|no|index|row|line|unnamed\d+|price|cost"
    r"|(comment|note|remark)s?|description|customer|status|due(date)?|release(date)?|weight"
)


def key(text: Any) -> str:
    """A header or a sheet's name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(text)[:200]).casefold()))


class Heading(NamedTuple):
    whole: str  # the key of all of it
    stem: str  # the key without what is in brackets or names a unit
    unit: str | None
    aside: str = ""  # what is in brackets


@functools.lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text[:200])
    if parts := _BRACKETED.fullmatch(text):
        return Heading(key(text), key(parts[1]), times.unit_of(parts[2].removeprefix("in ")), parts[2])
    parts = _TRAILING.fullmatch(text)
    if parts and (unit := times.unit_of(parts[2])) and (parts[1] or len(parts[2]) > 2):
        return Heading(key(text), key(parts[1] or "time"), unit)
    return Heading(key(text), key(text), None)


@functools.cache
def _vocabulary(layout: Layout) -> dict[str, tuple[int, str]]:
    """Each word that names a column, with its rank: the columns' own names first, then synonyms in order."""
    words = [(column.name, column) for column in layout.columns]
    words += [(word, column) for column in layout.columns for word in column.synonyms]
    words += [(word + end, column) for word, column in words for end in _ENDINGS.get(column.kind, ())]
    words += [("from to", column) for column in layout.columns if column.name == "from"]  # a matrix's corner
    return {key(word): (rank, column.name) for rank, (word, column) in reversed([*enumerate(words, 1)])}


class Found(NamedTuple):
    """The row of a grid that is most like a layout's header."""

    grid: Grid
    layout: Layout
    row: int
    claims: dict[str, list[tuple[int, int]]]  # per column, the rank and position of each header that names it
    ignored: list[int]
    across: str = ""  # in a wide table, the column whose names are the headers, over cells that are times
    spread: tuple[int, ...] = ()  # the positions of those headers

    @property
    def header(self) -> list[Any]:
        return self.grid.row(self.row)

    @property
    def columns(self) -> dict[str, int]:
        return {name: claims[0][1] for name, claims in self.claims.items()}

    @property
    def names(self) -> set[str]:
        return {*self.claims, *((self.across, "time") if self.across else ())}

    @property
    def missing(self) -> list[str]:
        return [column.name for column in self.layout.columns if column.required and column.name not in self.names]

    @property
    def unused(self) -> list[int]:
        used = {*self.columns.values(), *self.spread, *self.ignored}
        return [at for at, header in enumerate(self.header) if header is not None and at not in used]


def named_for(layout: Layout, hints: Hints) -> dict[str, str]:
    """The user's headers, as keys, that are meant for this layout's columns or are to be ignored."""
    named: dict[str, str] = {}
    for ours, theirs in hints.columns.items():
        table, _, name = ours.lower().rpartition(".")
        if name == IGNORE:
            named |= {key(header): IGNORE for header in (theirs, *theirs.split(","))}
        elif table in ("", layout.name) and any(column.name == name for column in layout.columns):
            named[key(theirs)] = name
    return named


def find(grid: Grid, layout: Layout, hints: Hints) -> Found:
    named, best = named_for(layout, hints), None
    for row in range(1 if grid.form == "json" else min(HEADER_WITHIN, len(grid.codes))):
        found = _match(grid, layout, row, named)
        if best is None or len(found.claims) > len(best.claims):
            best = found
        if found.claims and not found.missing and len(found.claims) >= min(2, len(layout.columns)):
            return found
    assert best is not None
    if not best.claims:  # for the message, the fullest row is the likeliest header
        return best._replace(row=int(np.count_nonzero(grid.codes[:HEADER_WITHIN], axis=1).argmax()))
    return best if grid.form == "json" else _as_wide(best)


def _match(grid: Grid, layout: Layout, row: int, named: dict[str, str]) -> Found:
    vocabulary = _vocabulary(layout)
    timed = {column.name for column in layout.columns if column.kind in TIMES}
    claims: dict[str, list[tuple[int, int]]] = {}
    for at in np.flatnonzero(grid.codes[row]).tolist():
        whole, stem, _, aside = heading(str(grid.values[grid.codes[row, at]]))
        if name := named.get(whole) or named.get(stem):
            claims.setdefault(name, []).append((-(whole in named), at))
            continue
        word, bare = vocabulary.get(whole), vocabulary.get(stem)
        if not word and bare and (aside or bare[1] in timed):  # the D of "Station D" is no unit
            word = bare
        if word:
            claims.setdefault(word[1], []).append((word[0], at))
    ignored = [at for _, at in claims.pop(IGNORE, [])]
    return Found(grid, layout, row, {name: sorted(own) for name, own in claims.items()}, ignored)


def _as_wide(found: Found) -> Found:
    """The table with a column per machine, or a matrix from rows to columns, if that is what it is."""
    across = next((name for name in ("machine", "to") if set(found.missing) == {name, "time"}), None)
    if across is None:
        return found
    grid, header, body = found.grid, found.header, found.grid.codes[found.row + 1 :]
    spread, filled = [], 0
    for at in found.unused:
        given = [grid.values[code] for code in np.unique(body[:, at]).tolist()]
        given = [raw for raw in given if not cells.is_placeholder(raw)]
        numeric = any(not isinstance(raw, str) or raw.lstrip("+-.,")[:1].isdigit() for raw in given)
        if (numeric or not given) and not _NO_MACHINE.fullmatch(heading(str(header[at])).stem):
            spread.append(at)
            filled += numeric
    keys = [
        found.columns[c.name]
        for c in found.layout.columns
        if c.kind is Kind.NAME and c.required and c.name in found.claims
    ]
    rows = body[:, keys][body[:, keys].all(axis=1)]
    # A long table under foreign headers gives itself away by a row for each machine of an operation.
    repeats = bool(keys) and len(np.unique(rows, axis=0)) < len(rows) and body[:, spread].all()
    return found if filled < 2 or repeats else found._replace(across=across, spread=tuple(spread))
