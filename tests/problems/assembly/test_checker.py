"""The checker on a schedule written by hand, which no genome decodes to."""

import re

import numpy as np
import pytest

from jaxsched.problems.assembly import MODEL
from jaxsched.problems.assembly.tables import ENERGY_TERMS
from jaxsched.problems.model import BLANK
from tests.problems.assembly.plants import SMALL, posed

# Three trips, of which vehicle 2 makes two. Machine 1 is off in two gaps, and product 2 is assembled first.
PLAN = {
    "machine": [0, 1, 0, 1, 0, 0],
    "start": [10, 45, 55, 15, 110, 200],
    "end": [40, 65, 95, 40, 130, 230],
    "turned_off": [0, 0, 1, 0, 0, 1],
    "product": [0, 0, 0, 1, 1, 1],
    "trip": [7, 7, 3, 5, 5, 5],
    "vehicle": [1, 1, 1, 0, 0, 0],
    "speed": [19, 19, 19, 4, 4, 4],
    "depart": [70, 70, 480, 240, 240, 240],
    "arrive": [270, 270, 680, 560, 560, 560],
    "back": [470, 470, 880, 760, 760, 760],
    "assembly_start": [700, 700, 700, 570, 570, 570],
    "assembly_end": [800, 800, 800, 690, 690, 690],
}
TERMS = 175, 585, 20 + 15 + 20 + 5, 141 + 2 * 26086 + 13227 + 3 * 26086, 10


def verdict(settings=None, **changes):
    """`changes` are by column and operation."""
    plan = {name: np.array(cells) for name, cells in PLAN.items()}
    plan |= {name: np.full(6, term) for name, term in zip(ENERGY_TERMS, TERMS, strict=True)}
    for name, cells in changes.items():
        plan[name][list(cells)] = list(cells.values())
    return MODEL.check(posed(SMALL, **settings or {}).instance, plan)


def test_any_feasible_schedule_passes():
    assert verdict() == ([], {"makespan": 800, "energy": sum(TERMS)})


def test_the_optional_columns_may_be_empty():
    empty = dict.fromkeys(("product", "turned_off", *ENERGY_TERMS), dict.fromkeys(range(6), BLANK))
    assert verdict(**empty) == ([], {"makespan": 800, "energy": sum(TERMS) - 2 * 20 + 15 + 70})


def moved(operations, by, *columns):
    return {name: {o: PLAN[name][o] + by for o in operations} for name in columns}


TRIP, ASSEMBLY = ("depart", "arrive", "back"), ("assembly_start", "assembly_end")
BROKEN = [
    (
        "overload: .*trip 3, which carries 110 on vehicle 2",
        {n: dict.fromkeys((0, 1), PLAN[n][2]) for n in ("trip", *TRIP)},
    ),
    ("vehicle: .*leaves at 469 on trip 3, but vehicle 2 is away on trip 7", moved([2], -11, *TRIP)),
    ("arrival: .*arrives at 560, after the assembly of product 2 starts at 559", moved([3, 4, 5], -11, *ASSEMBLY)),
    ("assembly: .*while product 2 holds the station until 690", moved([0, 1, 2], -11, *ASSEMBLY)),
    ("assembly: .*lasts 101 but takes 100", moved([0, 1, 2], 1, "assembly_end")),
    ("assembly: .*differs in 'assembly_start'", moved([2], 1, *ASSEMBLY)),
    ("departure: .*ends at 230, after its trip 5 leaves at 229", moved([3, 4, 5], -11, *TRIP)),
    ("travel: .*takes 199 out", moved([2], -1, "arrive", "back")),
    ("travel: .*199 back", moved([2], -1, "back")),
    ("trip: .*differs in 'depart' .* same trip", moved([5], 1, *TRIP)),
    ("trip: .*differs in 'trip' .* same job", {n: {1: PLAN[n][2]} for n in ("trip", *TRIP)}),
    ("speed: .*same vehicle", {"speed": {2: 29}} | moved([2], -40, "arrive", "back")),
    ("speed: .*they run from 0 to 29", {"speed": {3: 30, 4: 30, 5: 30}}),
    ("product: .*belongs to product 1", {"product": {0: 1}}),
    ("eligibility: job 4", {"machine": {5: 1}, "turned_off": {5: 0}}),
    ("duration: job 4", moved([5], 1, "end")),
    ("release: job 3.*release at 15", moved([3], -1, "start", "end")),
    ("precedence: job 1", {"start": {0: 16}, "end": {0: 46}, "turned_off": {2: 0}}),
    ("overlap: job 3", moved([4], -16, "start", "end")),
    ("turn-off: .*gap of 0", {"turned_off": {3: 1}}),
    ("turn-off: .*gap of 5", {"turned_off": {1: 1}}),
    ("turn-off: .*other than 0 or 1", {"turned_off": {1: 2}}),
    ("turn-off: .*only 40 after", {"turned_off": {4: 1, 5: 0}}),
    ("turn-off: .*one of 2 on machine 1, which may have 1", {"settings": {"turn_offs": 1}}),
    *((f"energy: {name} is given as", {name: {4: t + 1}}) for name, t in zip(ENERGY_TERMS, TERMS, strict=True)),
]


@pytest.mark.parametrize(("message", "changes"), BROKEN, ids=[message[:40] for message, _ in BROKEN])
def test_each_fault_is_named_and_no_other(message, changes):
    violations = verdict(**changes).violations
    assert violations
    assert [line for line in violations if not re.match(message, line)] == []
