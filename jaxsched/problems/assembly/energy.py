"""Powers in kW and energies in kJ as whole numbers of one small unit, so that every sum is exact."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxsched.problems.document import Document, Number

_SECONDS = {None: 1, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


class Rates(NamedTuple):
    processing: Any  # [machines], for a tick
    idle: Any  # for a tick of a machine's gap
    release: Any  # for a tick before a job's release
    assembly: Any  # for a tick in which the assembly station waits
    switch: Any  # for turning a machine off and on
    trip: Any  # [speeds], out and back without the cargo
    cargo: Any  # for carrying all jobs, in whichever batches


def half_up(value: Number) -> int:
    return math.floor(value + Fraction(1, 2))


def rates(document: Document, powers: list[Number], legs: list[Number], mass: Number) -> tuple[Rates, int]:
    """The rates, as arrays of Python integers, and how many of their unit make a kJ."""
    setting = document.setting
    tick = Fraction(_SECONDS[setting("unit")], document.ticks_per_unit)
    exact = Rates(
        [power * tick for power in powers],
        setting("idle_power") * tick,
        setting("release_power") * tick,
        setting("assembly_idle_power") * tick,
        setting("switch_energy"),
        [leg + setting("return_energy") for leg in legs],
        half_up(setting("cargo_energy") * mass),
    )
    scale = math.lcm(*{rate.denominator for part in exact for rate in np.array(part, object).flat})
    whole = np.vectorize(lambda rate: int(rate * scale), otypes=[object])
    return Rates(*(whole(np.array(part, object)) for part in exact)), scale
