"""Assembly instances from plain arrays, and their decoded plans."""

import jax
import numpy as np

from jaxsched import problems
from jaxsched.instances.generators.assembly import Arrays, Generator
from jaxsched.problems.assembly import MODEL
from jaxsched.problems.assembly.decoder import decode
from jaxsched.problems.document import Document
from tests.support import both_ways, plans_of

SMALL = Arrays(
    product=[0, 0, 1, 1],
    operations=[2, 1, 2, 1],
    time=[[30, 0], [0, 20], [40, 20], [0, 25], [20, 50], [30, 0]],
    release=[[10, 0], [20, 20], [0, 15], [130, 0]],
    mass=[60, 50, 40, 30],
    assembly=[100, 120],
    power=[3, 5],
)

# Table 4 of Deng et al. 2021, which gives no powers.
PAPER = Arrays(
    product=[0, 0, 0, 1, 1, 1, 2, 2, 2],
    operations=[2, 1, 3, 3, 2, 3, 3, 2, 2],
    time=np.transpose(
        [
            [27, 0, 99, 0, 0, 0, 116, 91, 0, 113, 75, 54, 0, 0, 87, 0, 0, 0, 80, 98, 0],
            [25, 0, 0, 39, 0, 75, 101, 110, 62, 0, 0, 0, 31, 112, 0, 59, 0, 0, 0, 0, 80],
            [77, 107, 0, 59, 28, 57, 56, 0, 33, 26, 101, 0, 50, 60, 0, 0, 97, 97, 83, 0, 0],
        ]
    ),
    release=np.transpose(
        [
            [55, 93, 62, 41, 101, 66, 39, 84, 59],
            [88, 75, 87, 70, 101, 47, 80, 37, 49],
            [25, 55, 69, 60, 64, 88, 114, 72, 30],
        ]
    ),
    mass=[33, 48, 25, 52, 6, 36, 31, 25, 33],
    assembly=[161, 128, 99],
    power=[3, 4, 5],
)


def document(arrays, vehicles=2, **settings):
    tables, constants = Generator(vehicles=vehicles).written(arrays)
    return Document("assembly", MODEL.schema, tables, constants | settings)


def posed(arrays, vehicles=2, **settings):
    return problems.from_document(document(arrays, vehicles, **settings))


_decode_all = jax.vmap(decode, (None, 0))


def checked_plans(problem, genomes):
    """The plans and values on which the decoder, its twin and the checker agree. One shape compiles once."""
    schedules = both_ways(_decode_all, problem.data, genomes)
    plans, values = plans_of(problem, schedules), np.stack([schedules.makespan, schedules.energy], axis=1)
    for plan, (makespan, energy) in zip(plans, values, strict=True):
        assert MODEL.check(problem.instance, plan) == ([], {"makespan": makespan, "energy": energy})
    for objective, column in zip(MODEL.objectives.values(), values.T, strict=True):
        assert objective.floor(problem.instance) <= column.min()
        assert column.max() <= objective.ceiling(problem.instance)
    return plans, values
