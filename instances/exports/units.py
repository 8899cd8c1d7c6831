"""Times whose unit stands on their row, and times per piece among times for the whole job."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from jaxsched.errors import Faults, warn
from jaxsched.instances.tables import cells, measures
from jaxsched.instances.tables.bodies import Body, Cells
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.measures import Measure, Measured
from jaxsched.problems.document import SECONDS

_RATE = re.compile(r"([\d.,]{1,30}) ?([a-z]{1,7}\.? ?(?:/|per ).{1,20})", re.IGNORECASE)


def per_row(body: Body, faults: Faults) -> Body:
    """The body with each row's unit in the cells that it is meant for. A header's own unit outranks it."""
    columns = dict(body.columns)
    general, for_setup = (_measures(body, name, faults) for name in ("unit", "setup_unit"))
    # Codes such as "hours per piece" tell how a standard is meant, and nothing about a setup.
    of_standard = general is not None and all(own.pieces for own in general.values if own)
    for name in ("time", "time_per_piece", "setup", "total"):
        units = for_setup if name == "setup" and for_setup else general
        if name not in columns or units is None or columns[name].measure.unit:
            continue
        whole = name in ("setup", "total") or (name == "time" and "time_per_piece" in columns)
        if not (whole and of_standard and units is general):
            columns[name] = _measured(body, name, units, whole=whole)
    if "time" in columns and any(column.name == "time_per_piece" for column in body.found.layout.columns):
        body = _per_piece_apart(body, columns)
    return replace(body, columns=columns)


def _measures(body: Body, name: str, faults: Faults) -> Cells | None:
    if name not in body.columns:
        return None
    codes, given, _ = body.columns[name]
    found = [measures.in_cell(raw) for raw in given]
    for code, raw in enumerate(given):
        if raw is not None and found[code] is None:
            cause = f"{shown(raw)} is no unit of time. Write one of {', '.join(SECONDS)}."
            faults.add(body.places.cell(int((codes == code).argmax()), name), cause)
    return Cells(codes, found)


def _measured(body: Body, name: str, units: Cells, *, whole: bool) -> Cells:
    own = body.columns[name]
    pairs, codes = np.unique(own.codes.astype(np.int64) * len(units.values) + units.codes, return_inverse=True)
    values: list[Any] = []
    lacking = np.array([measure is None for measure in units.values])[units.codes]
    lacking &= np.array([cells.is_number(raw) and raw not in (0, "0") for raw in own.values])[own.codes]
    if lacking.any() and any(units.values):
        place = body.places.cell(int(lacking.argmax()), name)
        warn(f"{place}: this row names no unit, so it is read in that of the plan. Fill it in")
    for pair in pairs.tolist():
        raw, measure = own.values[pair // len(units.values)], units.values[pair % len(units.values)]
        measure = measure and (Measure(measure.unit) if whole else measure)
        values.append(raw if raw is None or measure is None else Measured(raw, measure))
    counts = Counter(
        {measure.unit: int((units.codes == code).sum()) for code, measure in enumerate(units.values) if measure}
    )
    return Cells(codes, values, own.measure._replace(unit=counts.most_common(1)[0][0] if counts else None))


def _per_piece_apart(body: Body, columns: dict[str, Cells]) -> Body:
    """Move the cells of `time` that are per piece, such as 2 min/pc, to `time_per_piece`."""
    codes, given, measure = columns["time"]
    each = [_if_per_piece(raw) for raw in given]
    if "time_per_piece" in columns or not any(each):
        return body
    unit = measure.unit or next(own.measure.unit for own in each if own)
    columns["time"] = Cells(codes, [None if own else raw for raw, own in zip(given, each, strict=True)], measure)
    columns["time_per_piece"] = Cells(codes, each, Measure(unit))
    labels = {**body.places.labels, "time_per_piece": body.places.labels["time"]}
    return replace(body, places=replace(body.places, labels=labels))


def _if_per_piece(raw: Any) -> Measured | None:
    if isinstance(raw, str) and (parts := _RATE.fullmatch(raw)) and (measure := measures.in_cell(parts[2])):
        raw = Measured(parts[1], measure)
    return raw if isinstance(raw, Measured) and raw.measure.pieces else None
