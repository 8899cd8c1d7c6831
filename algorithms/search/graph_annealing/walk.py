"""One stretch of simulated annealing on a graph, or on a window of it."""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint32

from jaxsched.algorithms.search.dice import below, uniform
from jaxsched.algorithms.search.graph_annealing.costs import (
    MAKESPAN,
    MAX_TARDINESS,
    MAX_WORKLOAD,
    MEASURES,
    VIOLATION,
    load_cost,
    measure,
)
from jaxsched.algorithms.search.graph_annealing.graph import (
    HOLD,
    MODE,
    ORDER,
    UNIT,
    Graph,
    Record,
    keep,
    sort_by_start,
    trace_flow,
    undo,
)
from jaxsched.algorithms.search.graph_annealing.moves import make_move
from jaxsched.algorithms.search.graph_annealing.network import Network
from jaxsched.algorithms.search.graph_annealing.retiming import retime
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Shop
from jaxsched.problems.shop.kernels.start import setup_start

TRIES, WORK, GAIN = range(3)  # the rows of `Notes.yields`
UNKNOWN = np.iinfo(np.int64).max  # the violation of an empty row of `Notes.values`


class Notes(NamedTuple):
    """What a walk is told besides its aim, and what it brings back."""

    menu: Ints  # kinds of move, each as often as it is to be tried
    legs: Ints
    yields: Ints  # [3, kinds]
    current: Ints  # [measures]
    solutions: Ints  # [1 + trail, 4, tasks]: the best that it met, and then new points of the front
    values: Ints  # [1 + trail, measures]
    goals: Ints  # the measures that are objectives
    front: Ints  # [points, objectives], those known
    counts: Ints  # how many rows of `front` are in use, and which of them last beat a schedule


@inline
def _store(graph: Graph, notes: Notes, row: int) -> None:
    for index in range(len(MEASURES)):
        notes.values[row, index] = notes.current[index]
    for task in range(len(graph.order)):
        notes.solutions[row, ORDER, task] = graph.order[task]
        notes.solutions[row, MODE, task] = graph.nodes[task].mode
        notes.solutions[row, UNIT, task] = graph.nodes[task].unit
        notes.solutions[row, HOLD, task] = graph.nodes[task].hold


@inline
def _is_best(aim: Record, notes: Notes) -> bool:
    """Feasible first, and then by the aim's prices."""
    if notes.current[VIOLATION] != notes.values[0, VIOLATION]:
        return notes.current[VIOLATION] < notes.values[0, VIOLATION]
    excess = 0.0
    for goal in notes.goals:
        excess += aim.price[goal] * (notes.current[goal] - notes.values[0, goal])
    return excess < 0


@inline
def _row_for_new_point(notes: Notes) -> int:
    """Where to keep the current schedule if nothing known is as good in every objective; else 0."""
    known = notes.counts[0]
    point = notes.counts[1]
    for _ in range(known):
        beaten = True
        for column in range(len(notes.goals)):
            beaten &= notes.front[point, column] <= notes.current[notes.goals[column]]
        if beaten:
            notes.counts[1] = point
            return 0
        point = point + 1 if point + 1 < known else 0
    chosen = 0
    for row in range(1, len(notes.values)):
        beaten = notes.values[row, VIOLATION] == 0
        equal_or_worse = True
        for goal in notes.goals:
            equal_or_worse &= notes.current[goal] <= notes.values[row, goal]
        if not beaten or equal_or_worse:
            notes.values[row, VIOLATION] = UNKNOWN
            chosen = row
    if chosen:  # the last rows of `front` are the trail's
        for column in range(len(notes.goals)):
            notes.front[known - chosen, column] = notes.current[notes.goals[column]]
    return chosen


@inline
def _adjust(aim: Record, notes: Notes) -> None:
    """Put the caps under the best values, and raise the price of a violation for as long as there is one."""
    for index in (MAKESPAN, MAX_TARDINESS, MAX_WORKLOAD):
        reached = notes.current[index]
        if len(notes.goals) == 1 and notes.values[0, VIOLATION] == 0:
            reached = min(reached, notes.values[0, index])
        aim.cap[index] = max(reached - aim.margin, 0)
    penalty = aim.price[VIOLATION] * (1.1 if notes.current[VIOLATION] else 0.95)
    aim.price[VIOLATION] = min(max(penalty, aim.least_penalty), 1e4 * aim.least_penalty)


@inline
def _enter_window(network: Network, graph: Graph) -> None:
    """Find each resource's last task before the window. Windows come from right to left, so it only moves back."""
    trial = graph.trial[0]
    for index in range(network.machine_heads, network.none):
        head = graph.nodes[index]
        while head.parent != index and graph.place[head.parent] >= trial.first:
            head.parent = graph.nodes[head.parent].before[head.mode]
    for place in range(trial.first, trial.last):
        graph.inflow[graph.order[place]] = 0.0


@kernel
def walk(shop: Shop, network: Network, graph: Graph, aims: Ints, notes: Notes) -> None:
    """Make `aim.moves` trials, cooling on the way. With none, it only times and measures the graph.

    It goes in stages. Each begins with a trial that moves nothing, and times the window afresh at the stage's prices.
    """
    aim = aims[0]
    trial = graph.trial[0]
    _enter_window(network, graph)
    stage = max(trial.last - trial.first, 64)
    temperature = aim.hot
    made = 0
    until_stage = 0
    timed = False
    while made < aim.moves or not timed:
        trial.number += 1
        trial.logged = trial.work = trial.high = 0
        trial.low = trial.last
        afresh = until_stage == 0
        kind = 0
        limit = math.inf
        if afresh:
            until_stage = stage if timed or aim.moves == 0 or aim.windowed else 0
            if timed:
                temperature = aim.hot * (aim.cold / aim.hot) ** (made / aim.moves)
                sort_by_start(graph)
                if not aim.windowed:
                    _adjust(aim, notes)
            for head in range(network.machine_heads, network.worker_heads):
                graph.nodes[head].cost = load_cost(aim, graph.nodes[head])
            timed = True
        else:
            until_stage -= 1
            made += 1
            kind = int64(notes.menu[uint32(below(trial, len(notes.menu)))])
            notes.yields[TRIES, kind] += 1
            make_move(shop, network, graph, aim, notes.legs, kind)
            if trial.logged == 0:
                notes.yields[WORK, kind] += 40
                continue
            limit = -temperature * math.log(uniform(trial))
        change = retime(shop, network, graph, aim, limit, afresh)
        if change <= limit:
            if afresh and not aim.windowed and made == 0:
                sort_by_start(graph)
            keep(graph)
            trace_flow(graph, aim.faint)
            on_front = len(notes.values) > 1
            if not aim.windowed and (afresh or change < 0 or on_front):
                measure(shop, network, graph, aim, notes.current)
                if _is_best(aim, notes):
                    _store(graph, notes, 0)
                if on_front and notes.current[VIOLATION] == 0:
                    row = _row_for_new_point(notes)
                    if row:
                        _store(graph, notes, row)
        else:
            undo(graph)
        if not afresh:
            notes.yields[WORK, kind] += 80 + trial.work
            if change < 0:
                notes.yields[GAIN, kind] += math.sqrt(-change / temperature)


@kernel
def find_setup_starts(shop: Shop, graph: Graph, starts: Ints) -> None:
    for operation in range(len(starts)):
        node = graph.nodes[operation]
        starts[operation] = setup_start(shop, node.machine, node.worker, node.free, node.start, node.setup)
