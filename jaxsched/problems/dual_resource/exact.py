"""The shop with workers for CP-SAT."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.dual_resource.data import NOT_DUE, Shop, horizon
from jaxsched.problems.model import Instance, Plan

MOST_PAIRS = 500_000


class _Option(NamedTuple):
    operation: int
    machine: int
    worker: int
    time: int
    chosen: Any


def formulate(model: Any, instance: Instance, names: Sequence[str]) -> tuple[dict[str, Any], Callable[[Any], Plan]]:
    """Add the constraints to `model`. Returns the objectives `names`, and a reader of a solver's plan."""
    shop: Shop = instance.data
    last = horizon(shop)
    start = [model.new_int_var(int(shop.release[job]), last, "") for job in shop.job]
    end = [model.new_int_var(0, last, "") for _ in shop.job]
    options = [_options(model, shop, operation) for operation in range(len(shop.job))]
    for operation, own in enumerate(options):
        model.add_exactly_one(option.chosen for option in own)
        model.add(end[operation] == start[operation] + _load(own))
        if operation > shop.first[shop.job[operation]]:
            model.add(start[operation] >= end[operation - 1])
    busy = [option for own in options for option in own if option.time]
    machines, workers = (list(_grouped(busy, kind).values()) for kind in ("machine", "worker"))
    for users in machines + workers:
        # An interval of its own for each option: OR-Tools 9.15 has given wrong optima when they shared one.
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(start[o.operation], o.time, o.chosen, "") for o in users
        )
    if shop.move is not None:
        _add_transfers(model, instance, options, workers, start, end)

    def read(solver: Any) -> Plan:
        taken = [next(option for option in own if solver.value(option.chosen)) for own in options]
        return {
            "machine": np.array([option.machine for option in taken]),
            "worker": np.array([option.worker for option in taken]),
            "start": np.array([solver.value(each) for each in start]),
            "end": np.array([solver.value(each) for each in end]),
        }

    def largest(terms: list[Any]) -> Any:
        most = model.new_int_var(0, last - min(0, int(shop.due.min())), "")
        model.add_max_equality(most, terms)
        return most

    completion, objectives = [end[operation] for operation in shop.first[1:] - 1], {}
    if "makespan" in names:
        objectives["makespan"] = largest(completion)
        for users in machines + workers:  # implied, and a good bound
            model.add(objectives["makespan"] >= _load(users))
    if "mean_tardiness" in names:
        dates = zip(completion, shop.due.tolist(), strict=True)
        objectives["mean_tardiness"] = sum(largest([0, ends - due]) for ends, due in dates if due != NOT_DUE)
    return objectives, read


def _options(model: Any, shop: Shop, o: int) -> list[_Option]:
    return [
        _Option(o, int(shop.machine[o, a]), int(shop.worker[o, b]), int(time), model.new_bool_var(""))
        for (a, b), time in np.ndenumerate(shop.time[o])
        if time >= 0
    ]


def _load(options: list[_Option]) -> Any:
    return sum(option.time * option.chosen for option in options)


def _grouped(options: list[_Option], field: str) -> dict[int, list[_Option]]:
    groups = defaultdict(list)
    for option in options:
        groups[getattr(option, field)].append(option)
    return groups


def _literals(model: Any, options: list[_Option], field: str) -> dict[int, Any]:
    """Per value of `field`, whether one of its options is chosen. They must exclude one another."""
    literals = {}
    for value, group in _grouped(options, field).items():
        literals[value] = model.new_bool_var("")
        model.add(literals[value] == sum(option.chosen for option in group))
    return literals


def _add_transfers(
    model: Any,
    instance: Instance,
    options: list[list[_Option]],
    workers: list[list[_Option]],
    start: list[Any],
    end: list[Any],
) -> None:
    shop: Shop = instance.data
    tasks = [_literals(model, users, "operation") for users in workers]
    if (pairs := sum(len(own) * (len(own) - 1) // 2 for own in tasks)) > MOST_PAIRS:
        raise InputError(
            f"{instance.document.source}: exact would have to order {pairs:,} pairs of operations for the "
            f"workers' transfers, and its limit is {MOST_PAIRS:,}. Use auto."
        )
    on, move = [_literals(model, own, "machine") for own in options], shop.move.tolist()

    @functools.cache
    def reaches(a: int, b: int) -> Any:
        """A literal that makes operation b start after a has ended, and the way between them is covered."""
        if shop.job[a] == shop.job[b] and b < a:
            return False
        literal = model.new_bool_var("")
        model.add(start[b] >= end[a] + min(move[p][q] for p in on[a] for q in on[b])).only_enforce_if(literal)
        for origin, there in on[a].items():
            way = sum(move[origin][target] * here for target, here in on[b].items())
            model.add(start[b] >= end[a] + way).only_enforce_if(literal, there)
        return literal

    for operation in np.flatnonzero(np.diff(shop.job) == 0).tolist():
        model.add_bool_or([reaches(operation, operation + 1)])
    gain = shop.shortcut.max(axis=0)
    for users, does in zip(workers, tasks, strict=True):
        # Unless an operation is a short cut, room between neighbours implies room between any two, and
        # that solves much faster than a tour.
        if any(option.time < gain[option.machine] for option in users):
            _add_tour(model, does, reaches)
        else:
            for a, b in itertools.combinations(does, 2):
                model.add_bool_or([~does[a], ~does[b], reaches(a, b), reaches(b, a)])


def _add_tour(model: Any, does: dict[int, Any], reaches: Callable[[int, int], Any]) -> None:
    """A circuit through the operations that one worker does, from and to node 0."""
    idle = model.new_bool_var("")
    arcs = [(0, 0, idle)]
    for node, a in enumerate(does, 1):
        arcs += [(node, node, ~does[a]), (0, node, model.new_bool_var("")), (node, 0, model.new_bool_var(""))]
        model.add_implication(does[a], ~idle)
        for other, b in enumerate(does, 1):
            if a != b:
                arcs.append((node, other, model.new_bool_var("")))
                model.add_bool_or([~arcs[-1][2], reaches(a, b)])
    model.add_circuit(arcs)
