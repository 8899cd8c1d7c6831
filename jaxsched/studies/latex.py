"""Tables in LaTeX that fit the page, in one column or two, and in which users' names stay text."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from jaxsched.studies.tables import Cell, Grid

# In points, as the class article has them.
COLUMN = 225
ONE_COLUMN_PAGE = 340
TWO_COLUMN_PAGE = 465

PADDING = 3  # on each side of a cell
WIDEST_CELL = 110  # longer text is wrapped
WIDEST_HEADER = 75
LINES = 44  # of one float
FLOATS = 8  # LaTeX holds back only so many

HEAD = r"% Needs \usepackage{booktabs}. With graphicx too, a table shrinks where the text is narrower than it is."

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "−": "$-$"}
)
# Upper bounds for Computer Modern at 8 points.
_WIDTHS = (
    dict.fromkeys(".,:;!'[]il", 2.4)
    | dict.fromkeys(" -fj", 2.9)
    | dict.fromkeys("()rst_", 3.4)
    | dict.fromkeys("0123456789/acegoz", 4.3)
    | dict.fromkeys("bdhknpquvxy", 4.8)
    | dict.fromkeys("MW", 8.8)
)


@dataclass(frozen=True)
class _Column:
    cells: Sequence[Cell]  # the first is the header
    numeric: bool
    folded: bool = False  # whether a mean stands above its deviation, and a header's words above each other

    def _lines(self, row: int) -> list[Cell]:
        cell = self.cells[row]
        texts = re.split(r" (?=\()" if row else r"(?<=_)(?=[^_]{2})| ", cell.text, maxsplit=1)
        if not (self.folded and self.numeric) or len(texts) == 1:
            return [cell]
        return [cell._replace(text=texts[0]), cell._replace(text=texts[1], sign=None if cell.sign is None else "")]

    @cached_property
    def _widths(self) -> list[float]:
        return [max(map(_width, self._lines(row))) for row in range(len(self.cells))]

    @cached_property
    def width(self) -> float:
        """With the padding. A long name is wrapped, and numbers never are."""
        if not self.numeric:
            return min(max(self._widths), WIDEST_CELL) + 2 * PADDING
        return max(min(self._widths[0], WIDEST_HEADER), *self._widths[1:]) + 2 * PADDING

    def _wraps(self, row: int) -> bool:
        return self._widths[row] > self.width - 2 * PADDING + 0.01

    def height(self, row: int) -> int:
        """In lines."""
        return math.ceil(1.3 * _width(self.cells[row]) / self.width) if self._wraps(row) else len(self._lines(row))

    def text(self, row: int) -> str:
        if self._wraps(row):
            pieces = re.findall(r"[^ /_]{1,8}[ /_]*|[ /_]+", self.cells[row].text)
            box = rf"\parbox[{'t' if row else 'b'}]{{{self.width - 2 * PADDING:.0f}pt}}"
            text = r"\allowbreak{}".join(map(escaped, pieces))
            return rf"{box}{{\ragged{'left' if self.numeric else 'right'}\strut {text}\strut}}"
        lines = [_typeset(cell, self.numeric) for cell in self._lines(row)]
        stacked = r"\\{}".join(lines)
        return (
            lines[0]
            if len(lines) == 1
            else rf"\begin{{tabular}}[{'t' if row else 'b'}]{{@{{}}r@{{}}}}{stacked}\end{{tabular}}"
        )


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _typeset(cell: Cell, numeric: bool) -> str:
    text = re.sub(r"^-(?=\d)", "$-$", escaped(cell.text)) if numeric else escaped(cell.text)
    text = rf"\textbf{{{text}}}" if cell.bold else text
    sign = f"${cell.sign}$".replace("−", "-") if cell.sign else ""
    return text if cell.sign is None else rf"{text}\,\makebox[7pt]{{{sign}}}"


def _width(cell: Cell) -> float:
    return sum(_WIDTHS.get(sign, 7.2) for sign in cell.text) * (1.16 if cell.bold else 1) + 9 * (cell.sign is not None)


def _side_by_side(columns: Sequence[_Column], keys: int, page: float) -> list[list[_Column]]:
    """The columns in as few even groups as fit the page, each with the first `keys` at its left."""
    left, rest = list(columns[:keys]), columns[keys:]
    room = page - sum(column.width for column in left)
    for count in range(1, max(1, len(rest)) + 1):
        cuts = [-(-len(rest) * part // count) for part in range(count + 1)]
        groups = [rest[first:last] for first, last in itertools.pairwise(cuts)]
        if all(sum(column.width for column in group) <= room for group in groups):
            break
    return [left + list(group) for group in groups]


def _stacked(columns: Sequence[_Column], headings: Sequence[str]) -> Iterator[list[int]]:
    """The rows under the header, in even groups that fit the page."""
    rows = range(1, len(headings))
    heights = [
        max(column.height(row) for column in columns) + 1.3 * (headings[row] != headings[row - 1]) for row in rows
    ]
    height = sum(heights) / math.ceil(sum(heights) / LINES)
    tops = itertools.accumulate(heights, initial=0)
    for _, group in itertools.groupby(zip(rows, tops, strict=False), lambda pair: pair[1] // height):
        yield [row for row, _ in group]


def _laid_out(grid: Grid, page: float) -> tuple[list[list[_Column]], list[str]]:
    """Groups of columns, and each row's heading. A first key that spans rows becomes a heading above them."""
    cells = list(zip(*grid.rows, strict=True))
    headed = grid.keys > 1 and max(map(_width, cells[0])) < COLUMN - 2 * PADDING
    headings = ["", *(cell.text if headed else "" for cell in cells[0][1:])]
    layouts = [
        _side_by_side(
            [_Column(own, numeric, folded) for own, numeric in zip(cells, grid.numeric, strict=True)][headed:],
            grid.keys - headed,
            page,
        )
        for folded in (False, True)
    ]
    return min(layouts, key=len), headings


def _floats(grid: Grid, title: str, page: float) -> Iterator[str]:
    groups, headings = _laid_out(grid, page)
    parts = [(group, rows) for group in groups for rows in _stacked(group, headings)]
    for index, (group, rows) in enumerate(parts):
        kind = "table" if sum(column.width for column in group) <= COLUMN else "table*"
        lines = [
            rf"\begin{{{kind}}}[tp]",
            rf"\caption{{{escaped(f'{title} (continued)' if index else grid.caption or title)}}}",
            rf"\smallskip\centering\fontsize{{8}}{{10}}\selectfont\setlength{{\tabcolsep}}{{{PADDING}pt}}",
            rf"\sbox0{{\begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in group)}}}",
            r"\toprule",
        ]
        for above, row in itertools.pairwise([0, 0, *rows]):
            if row in (rows[0], len(grid.rows) - grid.footer):
                lines.append(r"\midrule")
            if headings[row] != headings[above]:
                gap = r"\addlinespace[3pt]" if above else ""
                lines.append(rf"{gap}\multicolumn{{{len(group)}}}{{l}}{{\textsl{{{escaped(headings[row])}}}}} \\")
            lines.append(" & ".join(column.text(row) for column in group) + r" \\")
        shrinking = r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi"
        yield "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", rf"{shrinking}\usebox0", rf"\end{{{kind}}}"])


def document(grids: Mapping[str, Grid], note: str, page: float = ONE_COLUMN_PAGE) -> str:
    """The note, and floats for each titled grid. One that is too wide or too long is split."""
    floats = [part for title, grid in grids.items() for part in _floats(grid, title, page)]
    blocks = [HEAD, rf"{{\raggedright {escaped(note)}\par}}"] if note else [HEAD]
    for index, part in enumerate(floats, 1):
        blocks += [part, r"\clearpage"] if index % FLOATS == 0 else [part]
    return "\n\n".join(blocks) + "\n"
