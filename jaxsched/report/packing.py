"""Charts and tables as compact data for the page's script. A text or a column that recurs is kept once."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsched.report.chart import Bars, Chart, Layer, Line, Sheet
from jaxsched.report.html import number
from jaxsched.report.lists import Listing, Table
from jaxsched.report.load import Load

Json = dict[str, Any]


class Packer:
    """`numbers` and `words` each return an index into `columns`. The entries of `words` are indices into `texts`."""

    def __init__(self) -> None:
        self.columns: list[list[float | None]] = []
        self._texts: dict[str | None, int] = defaultdict(itertools.count().__next__)
        self._known: dict[tuple[str, bytes], int] = {}

    @property
    def texts(self) -> list[str | None]:
        return list(self._texts)

    def numbers(self, values: np.ndarray) -> int:
        if values.dtype.kind == "f" and (values == values.round()).all():
            values = values.astype(np.int64)
        key = values.dtype.str, values.tobytes()
        if key not in self._known:
            self._known[key] = len(self.columns)
            cells = values.tolist()
            if values.dtype.kind == "f":
                cells = [None if math.isnan(cell) else int(cell) if cell % 1 == 0 else cell for cell in cells]
            self.columns.append(cells)
        return self._known[key]

    def words(self, values: Sequence[str | None] | np.ndarray) -> int:
        cells = values.tolist() if isinstance(values, np.ndarray) else values
        return self.numbers(np.fromiter(map(self._texts.__getitem__, cells), np.int64, len(cells)))

    def table(self, table: Table) -> list[tuple[str, str, int]]:
        """The heading, kind and cells of each column. A date is the minutes since 1970."""
        return [(heading, *self._column(cells)) for heading, cells in table.items()]

    def _column(self, cells: np.ndarray) -> tuple[str, int]:
        if cells.dtype.kind == "M":
            return "date", self.numbers((cells - np.datetime64(0, "s")) / np.timedelta64(1, "m"))
        return ("text", self.words(cells)) if cells.dtype.kind == "O" else ("number", self.numbers(cells))

    def listings(self, listings: Sequence[Listing]) -> Json:
        tables = {id(listing.table): listing.table for listing in listings}
        places = {key: place for place, key in enumerate(tables)}
        return {
            "tables": list(map(self.table, tables.values())),
            "sheets": self.words([listing.sheet for listing in listings]),
            "titles": self.words([listing.title for listing in listings]),
            "lists": [(places[id(own.table)], self.numbers(own.rows), int(own.printed)) for own in listings],
        }

    def chart(self, chart: Chart) -> Json:
        places, names = chart.lanes
        ticks, along = chart.folding
        return {
            "places": self.numbers(np.round(places, 3)),
            "names": self.words(names),
            "headings": chart.headings,
            "sections": chart.sections,
            "extent": chart.extent,
            "bends": self.numbers(ticks.round(2)),
            "along": self.numbers(along.round(2)),
            "now": chart.now,
            "layers": [self._layer(layer) | {"y": self.numbers(y.round(3))} for y, layer in chart.layers()],
        }

    def _layer(self, layer: Layer) -> Json:
        if isinstance(layer, Line):
            looks = {"name": layer.name, "colour": layer.colour, "width": layer.width}
            return {"kind": "line", "start": self.numbers(layer.time)} | looks
        packed: Json = {"notes": self.words(layer.notes)}
        if layer.group is not None:
            packed["group"] = self.numbers(layer.group)
        if not isinstance(layer, Bars):
            looks = {"name": layer.name, "colour": layer.colour}
            return packed | {"kind": layer.shape, "start": self.numbers(layer.time)} | looks
        packed |= {"kind": "bars", "start": self.numbers(layer.start), "end": self.numbers(layer.end)}
        if layer.labels is not None:
            packed["labels"] = self.words(layer.labels)
        if layer.whole is not None:
            packed |= {"from": self.numbers(layer.whole.start), "to": self.numbers(layer.whole.end)}
        if np.any(layer.thickness != 1):
            packed["thickness"] = self.numbers(np.round(np.broadcast_to(layer.thickness, len(layer.lane)), 3))
        return packed | layer.style._asdict()

    def sheet(self, sheet: Sheet) -> Json:
        cells = [cell if isinstance(cell, str) else number(cell) for row in sheet.rows for cell in row]
        return sheet._asdict() | {
            "rows": self.words(cells),
            "shares": self.numbers(np.round(100 * np.array(sheet.shares, float))),
            "remarks": self.words(sheet.remarks),
            "groups": self.numbers(np.array(sheet.groups, np.int64)),
        }

    def load(self, load: Load) -> Json:
        return load._asdict() | {
            "names": self.words(load.names),
            "periods": self.words(load.periods),
            "busy": self.numbers(load.busy.ravel()),
            "open": self.numbers(load.open.ravel()),
        }
