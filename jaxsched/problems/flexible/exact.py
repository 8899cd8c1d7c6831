"""The flexible job shop for CP-SAT. Unlike the decoders, it may hold a job back to shorten its stay."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched.problems.flexible.data import NOT_DUE, Shop, horizon
from jaxsched.problems.flexible.decoder import setups_of
from jaxsched.problems.model import Instance, Plan


class _Option(NamedTuple):
    operation: int
    machine: int
    time: int
    chosen: Any
    worked: Any  # its start in the machine's working time


def formulate(model: Any, instance: Instance, names: Sequence[str]) -> tuple[dict[str, Any], Callable[[Any], Plan]]:
    """Add the constraints to `model`. Returns the objectives `names`, and a reader of a solver's plan."""
    shop: Shop = instance.data
    last = horizon(shop)
    start = [model.new_int_var(int(shop.release[job]), last, "") for job in shop.job]
    end = [model.new_int_var(0, last, "") for _ in shop.job]
    on_machine: list[list[_Option]] = [[] for _ in shop.shortest]
    options = []
    for operation, count in enumerate(shop.options.tolist()):
        pairs = zip(shop.machine[operation, :count].tolist(), shop.time[operation, :count].tolist(), strict=True)
        own = [_option(model, shop, operation, *pair, start[operation], end[operation]) for pair in pairs]
        model.add_exactly_one(option.chosen for option in own)
        length = sum(option.time * option.chosen for option in own)
        paused = end[operation] - start[operation] - length
        model.add(paused == 0 if shop.calendar is None else paused >= 0)
        if operation > shop.first[shop.job[operation]]:
            model.add(start[operation] >= end[operation - 1])
        options.append(own)
        for option in own:
            on_machine[option.machine] += [option] if option.time else []
    for users in on_machine:
        # An interval of its own for each option: OR-Tools 9.15 has given wrong optima when they shared one.
        model.add_no_overlap(model.new_optional_fixed_size_interval_var(o.worked, o.time, o.chosen, "") for o in users)
        if shop.setups is not None and users:
            _add_setups(model, shop, users)

    def read(solver: Any) -> Plan:
        plan = {
            "machine": np.array([next(o.machine for o in own if solver.value(o.chosen)) for own in options]),
            "start": np.array([solver.value(each) for each in start]),
            "end": np.array([solver.value(each) for each in end]),
        }
        return plan if shop.setups is None else _with_setups(shop, plan)

    loads = [sum(option.time * option.chosen for option in users) for users in on_machine]
    return {name: _objective(model, shop, name, start, end, loads) for name in names}, read


def _option(model: Any, shop: Shop, operation: int, machine: int, time: int, start: Any, end: Any) -> _Option:
    chosen = model.new_bool_var("")
    if shop.calendar is None:
        return _Option(operation, machine, time, chosen, start)
    if time == 0:
        model.add(end == start).only_enforce_if(chosen)
        return _Option(operation, machine, time, chosen, start)
    last = horizon(shop)
    worked = model.new_int_var(0, last, "")
    edges = [0, *(int(w) for w in shop.calendar.worked[machine] if w <= last), last + 1]
    for first_tick, real in ((worked, start), (worked + time - 1, end - 1)):
        windows = [model.new_bool_var("") for _ in edges[1:]]
        model.add(sum(windows) == chosen)
        for number, inside in enumerate(windows):
            model.add(first_tick >= edges[number]).only_enforce_if(inside)
            model.add(first_tick < edges[number + 1]).only_enforce_if(inside)
            model.add(real == first_tick + int(shop.calendar.lost[machine, number])).only_enforce_if(inside)
    return _Option(operation, machine, time, chosen, worked)


def _add_setups(model: Any, shop: Shop, users: list[_Option]) -> None:
    """A circuit through the machine's operations, from and to node 0."""
    assert shop.setups is not None
    family, time = shop.setups.family, shop.setups.time[min(users[0].machine, len(shop.setups.time) - 1)]
    arcs = [(0, 0, model.new_bool_var(""))]
    for node, option in enumerate(users, 1):
        first = model.new_bool_var("")
        arcs += [(node, node, ~option.chosen), (0, node, first), (node, 0, model.new_bool_var(""))]
        model.add_implication(option.chosen, ~arcs[0][2])
        model.add(option.worked >= int(time[-1, family[option.operation]])).only_enforce_if(first)
        for other_node, other in enumerate(users, 1):
            if other_node != node:
                arcs.append((node, other_node, model.new_bool_var("")))
                setup = int(time[family[option.operation], family[other.operation]])
                model.add(other.worked >= option.worked + option.time + setup).only_enforce_if(arcs[-1][2])
    model.add_circuit(arcs)


def _with_setups(shop: Shop, plan: Plan) -> Plan:
    setup, begins = jax.jit(setups_of)(shop, *(plan[name].astype(np.int32) for name in ("start", "end", "machine")))
    return plan | {"setup": np.asarray(setup, np.int64), "setup_start": np.asarray(begins, np.int64)}


def _objective(model: Any, shop: Shop, name: str, start: list[Any], end: list[Any], loads: list[Any]) -> Any:
    last, weight, due = horizon(shop), shop.weight.tolist(), shop.due.tolist()
    completion = [end[operation] for operation in shop.first[1:] - 1]
    dated = [job for job, date in enumerate(due) if date != NOT_DUE]

    def largest(terms: Any) -> Any:
        most = model.new_int_var(0, last - min(0, *due), "")
        model.add_max_equality(most, list(terms))
        return most

    def late(job: int) -> Any:
        flag = model.new_bool_var("")
        model.add(completion[job] > due[job]).only_enforce_if(flag)
        model.add(completion[job] <= due[job]).only_enforce_if(~flag)
        return flag

    def makespan() -> Any:
        span = largest(completion)
        for load in loads:  # implied, and a good bound
            model.add(span >= load)
        return span

    return {
        "makespan": makespan,
        "total_workload": lambda: sum(loads),
        "max_workload": lambda: largest(loads),
        "total_flow_time": lambda: sum(
            w * (c - int(r)) for w, c, r in zip(weight, completion, shop.release, strict=True)
        ),
        "total_tardiness": lambda: sum(weight[job] * largest([0, completion[job] - due[job]]) for job in dated),
        "late_jobs": lambda: sum(weight[job] * late(job) for job in dated),
        "max_stay": lambda: largest(c - start[o] for c, o in zip(completion, shop.first[:-1], strict=True)),
    }[name]()
