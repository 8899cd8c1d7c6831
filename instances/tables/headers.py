"""Finding a table's header in a grid, and its columns in the header."""

import functools
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import warn
from jaxsched.instances.tables import cells, times, vocabulary
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.interim import Interim
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.document import NOTE, TIMES, Kind, Layout

HEADER_WITHIN = 100  # rows that are not empty
IGNORE = "ignore"
BY_WORDS = 10_000  # the rank from which a header is known by its words, and not as a name or a synonym

Claims = dict[str, list[tuple[int, int]]]  # per column, the rank and position of each header that names it

_NEVER_MACHINES = ("job", "part", "operation", "quantity", "due")
_MOST_WORDED = 300  # headers in one row
_MOST_SEARCHED = 5_000  # cells above the header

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


@functools.lru_cache(maxsize=2**15)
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
    own = [column for column in layout.columns if not isinstance(column, Interim)]
    words = [(column.name, column) for column in own]
    words += [(word, column) for column in own for word in column.synonyms]
    words += [(word + end, column) for word, column in words for end in _ENDINGS.get(column.kind, ())]
    words += [("from to", column) for column in layout.columns if column.name == "from"]  # a matrix's corner
    return {key(word): (rank, column.name) for rank, (word, column) in reversed([*enumerate(words, 1)])}


class Found(NamedTuple):
    """The row of a grid that is most like a layout's header."""

    grid: Grid
    layout: Layout
    row: int
    claims: Claims  # the user's own have a rank of 0 or less
    ignored: list[int]
    across: str = ""  # in a wide table, the column whose names are the headers, over cells that are times
    spread: tuple[int, ...] = ()  # the positions of those headers
    refused: Mapping[int, str] = {}  # by position, why a column is not what its header says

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
        names = self.names
        return [c.name for c in self.layout.columns if c.required and names.isdisjoint((c.name, *c.unless))]

    def is_named(self, column: str) -> bool:
        """Whether the user gave the header for a column, or the file calls it by our own name."""
        if column not in self.claims:
            return False
        rank, at = self.claims[column][0]
        return rank <= 0 or key(column) in heading(str(self.header[at]))[:2]

    def label(self, at: int) -> str:
        header = cells.shown(self.grid.values[self.grid.codes[self.row, at]])
        return f"column {cells.letters(at)} ({header})" if self.grid.form == "sheet" else f"column {header}"

    def distinct(self, at: int) -> list[Any]:
        """The different cells under a header, without repeats of the header."""
        codes = np.unique(self.grid.codes[self.row + 1 :, at]).tolist()
        return [self.grid.values[code] for code in codes if code != self.grid.codes[self.row, at]]

    @property
    def unused(self) -> list[int]:
        used = {*self.columns.values(), *self.spread, *self.ignored}
        return [at for at, header in enumerate(self.header) if header is not None and at not in used]


def named_for(layout: Layout, flags: ReadingFlags) -> dict[str, str]:
    """The user's headers, as keys, that are meant for this layout's columns or are to be ignored."""
    named: dict[str, str] = {}
    for ours, theirs in flags.columns.items():
        table, _, name = ours.lower().rpartition(".")
        if name == IGNORE:
            named |= {key(header): IGNORE for header in (theirs, *theirs.split(","))}
        elif table in ("", layout.name) and any(column.name == name for column in layout.columns):
            named[key(theirs)] = name
    return named


def find(grid: Grid, layout: Layout, flags: ReadingFlags) -> Found:
    named, best = named_for(layout, flags), None
    searched = np.count_nonzero(grid.codes[: HEADER_WITHIN - 1], axis=1).cumsum()
    rows = min(len(grid.codes), 1 + int(np.count_nonzero(searched <= _MOST_SEARCHED)))
    for row in range(1 if grid.form == "json" else rows):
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
    claims: Claims = {}
    for count, at in enumerate(np.flatnonzero(grid.codes[row]).tolist()):
        text = str(grid.values[grid.codes[row, at]])
        whole, stem, _, _ = heading(text)
        if name := named.get(whole) or named.get(stem):
            claims.setdefault(name, []).append((-(whole in named), at))
        elif word := _known(layout)(text, count < _MOST_WORDED):
            claims.setdefault(word[1], []).append((word[0], at))
    ignored = [at for _, at in claims.pop(IGNORE, [])]
    if "operation" not in claims and len(claims.get("job", ())) > 1 and layout.name == "operations":
        _work_order_as_step(claims, grid.row(row))
    return Found(grid, layout, row, {name: sorted(own) for name, own in claims.items()}, ignored)


def _work_order_as_step(claims: Claims, header: list[Any]) -> None:
    """In some systems a manufacturing order consists of work orders, which are its steps."""
    words = {claim: set(vocabulary.words_of(str(header[claim[1]]))) for claim in claims["job"]}
    steps = [claim for claim in words if "work" in words[claim] and claim[0] > 0]
    if len(steps) == 1 and any(own & {"manufacturing", "production"} for own in words.values()):
        claims["job"].remove(steps[0])
        claims["operation"] = steps


@functools.cache
def _known(layout: Layout) -> Callable[[str, bool], tuple[int, str] | None]:
    """A function that gives a header's rank and column."""
    names, rules = _vocabulary(layout), vocabulary.rules_for(layout)
    timed = {column.name for column in layout.columns if column.kind in TIMES}

    def known(text: str, by_words: bool) -> tuple[int, str] | None:
        whole, stem, unit, aside = heading(text)
        if text[: len(NOTE)].lower() == NOTE:
            return None
        if whole in names:
            return names[whole]
        bare = names.get(stem)
        if bare and unit and (aside or bare[1] in timed):  # the D of "Station D" is no unit
            return bare
        if by_words and not text[:1].isdigit():
            # What stands in brackets may tell the meaning, as in "Time (setup)", or be a mere remark.
            for words in (text, text[: text.rfind(aside)]) if aside else (text,):
                if found := vocabulary.meaning(words, rules):
                    return (bare if bare and bare[1] == found[1] else None) or (BY_WORDS + found[0], found[1])
                if bare and aside:
                    break
        return bare if aside else None

    return known


def with_guesses(found: Found) -> Found:
    """The table with its missing columns, if just one header has the words of each. Each guess earns a warning."""
    guessed = dict(found.claims)
    for name in found.missing:
        fitting = [
            at
            for at in found.unused[:_MOST_WORDED]
            if next(vocabulary.guesses(str(found.header[at]), found.layout), None) == name
        ]
        if len(fitting) != 1:
            return found
        guessed[name] = [(2 * BY_WORDS, fitting[0])]
    for name in found.missing:
        label = found.label(guessed[name][0][1])
        warn(f"{found.grid.source}: the {label} is taken for '{name}'. If another gives it, say --column {name}=HEADER")
    return found._replace(claims=guessed)


def _as_wide(long: Found) -> Found:
    """The table with a column per machine, or a matrix from rows to columns, if that is what it is."""
    # Over a column of times, a word such as Drying or Tool room is a machine's name.
    later = {column.name for column in long.layout.columns if isinstance(column, Interim) or column.since > 1}
    doubtful = {name for name, own in long.claims.items() if name in later or own[0][0] >= BY_WORDS}
    doubtful = {name for name in doubtful if name not in _NEVER_MACHINES and not long.is_named(name)}
    found = long._replace(claims={name: own for name, own in long.claims.items() if name not in doubtful})
    across = next((name for name in ("machine", "to") if set(found.missing) == {name, "time"}), None)
    if across is None or across in long.claims:
        return long
    grid, header, body = found.grid, found.header, found.grid.codes[found.row + 1 :]
    spread, filled = [], 0
    for at in found.unused:
        given = [grid.values[code] for code in np.unique(body[:, at]).tolist()]
        given = [raw for raw in given if not cells.is_placeholder(raw)]
        numeric = any(map(cells.is_numeric, given))
        noted = str(header[at]).lower().startswith(NOTE)
        if (numeric or not given) and not noted and not _NO_MACHINE.fullmatch(heading(str(header[at])).stem):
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
    return long if filled < 2 or repeats else found._replace(across=across, spread=tuple(spread))
