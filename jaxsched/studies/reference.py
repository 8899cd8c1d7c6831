"""An instance's reference front, where the user gives one."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.errors import InputError
from jaxsched.indicators.points import finite_points, names_of
from jaxsched.instances.formats.text import read_text


def read(given: Any, folder: Path, instance: str, objectives: Sequence[str]) -> np.ndarray:
    """Points [points, objectives] from a list, a DataFrame or a file, in whose path {name} is the instance's."""
    if isinstance(given, str | os.PathLike):
        given = _from_file(folder / os.fspath(given).replace("{name}", instance))
    if names := names_of(given):
        if missing := [name for name in objectives if name not in names]:
            raise InputError(f"the reference front has no column {missing[0]}, only {', '.join(names)}. Add it.")
        given = pd.DataFrame(given)[list(objectives)]
    points = finite_points(given, "the reference front", len(objectives))
    if not len(points) or len(points) < len(given):
        raise InputError("the reference front needs at least one point, and a finite number in every cell")
    return points


def _from_file(path: Path) -> pd.DataFrame | list[list[str]]:
    """A point to a line, with commas or spaces between, under an optional header."""
    lines = [line for line in read_text(path).splitlines() if line.strip() and not line.startswith("#")]
    rows = list(csv.reader(lines, skipinitialspace=True)) if "," in "".join(lines) else list(map(str.split, lines))
    if len({len(row) for row in rows}) != 1:
        raise InputError(f"{path}: a reference front has a point on each line, with a number for each objective")
    try:
        float(rows[0][-1])
    except ValueError:
        return pd.DataFrame(rows[1:], columns=[name.strip() for name in rows[0]])
    return rows
