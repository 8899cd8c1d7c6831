"""One walk of iterated greedy. It can stop after any insertion, and go on in a later call."""

import math

import numpy as np

from jaxsched.algorithms.search.iterated_greedy.insertion import best_place
from jaxsched.algorithms.search.iterated_greedy.keeping import below, shift
from jaxsched.algorithms.search.iterated_greedy.records import Aim, Memory, Walk
from jaxsched.kernels import copy, inline, kernel
from jaxsched.problems.flow_shop.data import Jobs


@kernel
def go_on(jobs: Jobs, aim: Aim, walk: Walk, memory: Memory, evaluations: int, until_built: bool) -> int:
    """Spend so many evaluations, or with `until_built` stop at the first complete order. Returns those spent."""
    standing, registers, order = walk.standing[0], memory.registers[0], walk.order
    count = len(order)
    registers.evaluations = registers.heads = registers.tails = registers.kept = 0
    while registers.evaluations < evaluations and not (until_built and standing.placed == count):
        if standing.placed == count and standing.fruitless >= count:
            _accept(aim, walk, memory)
            _shuffle(walk.visits, memory)
            _destroy(aim, walk, memory)
        improving = standing.placed == count
        near = standing.placed
        if improving:
            standing.visited = (standing.visited + 1) % count
            near = _position(order, walk.visits[standing.visited])
            _take_out(walk, memory, near)
        elif standing.accepted_cost < np.inf:
            near = _position(walk.accepted, order[standing.placed])

        draw = improving or standing.accepted_cost < np.inf
        place, cost = best_place(jobs, aim, memory, order, standing.placed, near, draw)
        shift(order, standing.placed, place)
        registers.heads = min(registers.heads, place)
        registers.tails = min(registers.tails, standing.placed - place)
        standing.placed += 1
        standing.fruitless = standing.fruitless + 1 if improving and cost >= standing.cost else 0
        standing.cost = cost
    return registers.evaluations


@inline
def _position(order: np.ndarray, job: int) -> int:
    position = 0
    while position < len(order) - 1 and order[position] != job:
        position += 1
    return position


@inline
def _take_out(walk: Walk, memory: Memory, position: int) -> None:
    standing, registers = walk.standing[0], memory.registers[0]
    standing.placed -= 1
    shift(walk.order, position, standing.placed)
    registers.heads = min(registers.heads, position)
    registers.tails = min(registers.tails, standing.placed - position)


@inline
def _accept(aim: Aim, walk: Walk, memory: Memory) -> None:
    """Go on from the new order or from the one before, as in simulated annealing at a constant temperature."""
    standing = walk.standing[0]
    chance = (1 + below(memory, 2**30)) / 2**30
    if standing.cost <= standing.accepted_cost - aim.temperature * math.log(chance):
        standing.accepted_cost = standing.cost
        copy(walk.order, walk.accepted)
    else:
        copy(walk.accepted, walk.order)
        memory.registers[0].heads = memory.registers[0].tails = 0


@inline
def _shuffle(visits: np.ndarray, memory: Memory) -> None:
    for last in range(1, len(visits)):
        other = below(memory, last + 1)
        visits[last], visits[other] = visits[other], visits[last]


@inline
def _destroy(aim: Aim, walk: Walk, memory: Memory) -> None:
    for _ in range(min(aim.removed, len(walk.order))):
        _take_out(walk, memory, below(memory, walk.standing[0].placed))
