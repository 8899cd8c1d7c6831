"""Small parks, as arrays of times in which 0 bars a yard."""

import numpy as np

from jaxsched import problems
from jaxsched.instances.generators.recipe import listing
from jaxsched.problems.document import Document, Table

A = [2, 1, 2, 1], [[5, 6, 9, 8], [0, 7, 0, 7], [9, 10, 11, 8], [7, 8, 6, 9], [6, 4, 0, 0], [5, 3, 0, 0]]


def park(counts, times):
    steps = [(str(vehicle), str(step)) for vehicle, count in enumerate(counts) for step in range(count)]
    rows = [
        (*step, str(yard), int(t)) for step, own in zip(steps, times, strict=True) for yard, t in enumerate(own, 1) if t
    ]
    tables = {
        "operations": Table.of(("job", "operation", "machine", "time"), rows),
        "machines": listing("machine", len(times[0])),
    }
    return problems.from_document(Document("pickup", problems.model("pickup").schema, tables))


def one_option_each(counts, yards, times):
    return park(counts, np.eye(3, dtype=int)[yards] * np.array(times)[:, None])


def held_back():
    """Its best schedule delays a vehicle's entry, which no decoder does."""
    return one_option_each([2, 2, 2], [0, 0, 0, 1, 2, 1], [5, 3, 3, 4, 5, 3])
