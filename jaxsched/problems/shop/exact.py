"""The shop for CP-SAT. Unlike the decoders, it may hold work back, to shorten a stay or to save idle power."""

from collections.abc import Callable, Sequence

import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.model import Plan
from jaxsched.problems.shop import plans
from jaxsched.problems.shop.data import NOBODY, NOT_DUE
from jaxsched.problems.shop.formulation import CpModel, Formulation, Option, Term, grouped
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.rules import RULES


def formulate(
    model: CpModel, instance: ShopInstance, names: Sequence[str]
) -> tuple[dict[str, Term], Callable[[Term], Plan]]:
    """Add the constraints to `model`. Returns the objectives `names`, and a reader of a solver's plan."""
    if uncertain := [name for name in names if name.startswith("expected_")]:
        raise InputError(f"exact cannot minimise {uncertain[0]}, as it knows only the stated times. Use auto.")
    exact = Formulation(model, instance)
    for rule in RULES:
        rule.constrain(exact)

    def read(solver: Term) -> Plan:
        mode = [next(option.mode for option in own if solver.value(option.chosen)) for own in exact.options]
        times = (np.array(list(map(solver.value, own))) for own in (exact.start, exact.end, exact.setup_start))
        return plans.completed(instance, np.array(mode), *times)

    return {name: _objective(exact, name) for name in names}, read


def _objective(exact: Formulation, name: str) -> Term:
    model, shop, largest = exact.model, exact.shop, exact.largest
    completion, weight, due = exact.completion, shop.weight.tolist(), shop.due.tolist()
    dated = [job for job, date in enumerate(due) if date != NOT_DUE]
    loads = [sum(o.time * o.chosen for o in users) for users in grouped(exact.busy, "machine").values()]

    def makespan() -> Term:
        span = largest(completion)
        for load in exact.loads:  # implied, and a good bound
            model.add(span >= load)
        return span

    def tardiness(job: int) -> Term:
        return largest([0, completion[job] - due[job]])

    def late(job: int) -> Term:
        flag = exact.flag()
        model.add(completion[job] > due[job]).only_enforce_if(flag)
        model.add(completion[job] <= due[job]).only_enforce_if(~flag)
        return flag

    def stays() -> list[Term]:
        starts = [exact.start[a:b] for a, b in zip(shop.first[:-1], shop.first[1:], strict=True)]
        entries = [own[:1] if shop.strands is None else own for own in starts]
        return [end - start for end, own in zip(completion, entries, strict=True) for start in own]

    return {
        "makespan": makespan,
        "total_workload": lambda: sum(loads),
        "max_workload": lambda: largest([0, *loads]),
        "total_flow_time": lambda: sum(
            w * (end - release) for w, end, release in zip(weight, completion, shop.release.tolist(), strict=True)
        ),
        "total_tardiness": lambda: sum(weight[job] * tardiness(job) for job in dated),
        "mean_tardiness": lambda: sum(map(tardiness, dated)),
        "max_tardiness": lambda: largest([0, *(completion[job] - due[job] for job in dated)]),
        "late_jobs": lambda: sum(weight[job] * late(job) for job in dated),
        "max_stay": lambda: largest(stays()),
        "setup_time": lambda: sum(exact.setup),
        "cost": lambda: _cost(exact),
        "energy": lambda: _energy(exact),
        "changes": lambda: _changes(exact),
    }[name]()


def _changes(exact: Formulation) -> Term:
    """Exact wherever it is minimised: an operation may count as unchanged only if it is."""
    previous, model, total = exact.shop.previous, exact.model, 0
    assert previous is not None
    queues = {
        machine: {o: exact.any_of(own) for o, own in grouped(users, "operation").items() if previous.shared[o]}
        for machine, users in grouped(exact.busy, "machine").items()
        if not exact.instance.is_unlimited(machine)
    }
    for o in np.flatnonzero(previous.machine != NOBODY).tolist():
        machine, before, kept = int(previous.machine[o]), int(previous.before[o]), exact.flag()
        queue = queues.get(machine, {})
        total += 1 - kept
        needed = [exact.uses(o, "machine").get(machine, False)]
        if before != NOBODY:
            needed += [queue.get(o, False), queue.get(before, False)]
        model.add_bool_and(needed).only_enforce_if(kept)
        if o not in queue or (before != NOBODY and before not in queue):
            continue
        if before != NOBODY:
            model.add(exact.start[before] < exact.start[o]).only_enforce_if(kept)
        for other in (other for other in queue if other not in (o, before)):
            later = exact.flag() if before != NOBODY else True
            model.add(exact.start[other] > exact.start[o]).only_enforce_if(kept, queue[o], queue[other], later)
            if before != NOBODY:
                model.add(exact.start[other] < exact.start[before]).only_enforce_if(kept, queue[other], ~later)
    return total


def _setup_of(exact: Formulation, option: Option) -> Term:
    """The operation's setup if this option is chosen, and else 0."""
    if exact.shop.setups is None:
        return 0
    setup = exact.time()
    exact.model.add(setup == exact.setup[option.operation]).only_enforce_if(option.chosen)
    exact.model.add(setup == 0).only_enforce_if(~option.chosen)
    return setup


def _cost(exact: Formulation) -> Term:
    rates, total = exact.shop.rates, 0
    assert rates is not None
    for option in exact.busy:
        machine, worker = int(rates.machine_cost[option.machine]), int(rates.worker_cost[option.worker + 1])
        total += (machine + worker) * _setup_of(exact, option)
        total += (machine + (0 if exact.has_setter(option) else worker)) * option.time * option.chosen
    return total


def _energy(exact: Formulation) -> Term:
    """Exact wherever it is minimised, as a machine is switched on no longer than it must be."""
    rates, model, total = exact.shop.rates, exact.model, 0
    assert rates is not None
    idling = {option.operation for option in exact.busy if rates.idle_power[option.machine]}
    readings = {
        o: [exact.reading(o, tick, lambda option: NOBODY) for tick in (exact.setup_start[o], exact.end[o] - 1)]
        for o in sorted(idling)
    }
    for machine, users in grouped(exact.busy, "machine").items():
        occupied = sum(option.time * option.chosen + _setup_of(exact, option) for option in users)
        total += int(rates.power[machine]) * occupied
        if rates.idle_power[machine]:
            on, off = exact.time(), exact.time()
            model.add(off - on >= occupied)
            for option in users:
                first, last = readings[option.operation]
                model.add(on <= first).only_enforce_if(option.chosen)
                model.add(off > last).only_enforce_if(option.chosen)
            total += int(rates.idle_power[machine]) * (off - on - occupied)
    return total
