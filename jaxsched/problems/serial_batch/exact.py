"""The mill for CP-SAT: a circuit through the batches, and a flag for each step in a batch's late jobs."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.model import Instance, Plan
from jaxsched.problems.serial_batch import MODEL
from jaxsched.problems.serial_batch.data import Batches, Genome, horizon
from jaxsched.problems.serial_batch.decoder import decode

MOST_BATCHES = 500  # the model has an arc for every pair


def formulate(model: Any, instance: Instance, names: Sequence[str]) -> tuple[dict[str, Any], Callable[[Any], Plan]]:
    """Add the constraints to `model`. Returns the objectives `names`, and a reader of a solver's plan."""
    batches: Batches = instance.data.batches
    family, length, setup = batches.family.tolist(), batches.length.tolist(), batches.setup.tolist()
    idle, last = len(family), horizon(batches)
    if idle > MOST_BATCHES:
        raise InputError(f"exact takes up to {MOST_BATCHES} batches, and there are {idle:,}. Use auto.")
    start = [model.new_int_var(release, last, "") for release in batches.release.tolist()]
    end = [begins + time for begins, time in zip(start, length, strict=True)]
    model.add_no_overlap(
        model.new_fixed_size_interval_var(begins, time, "") for begins, time in zip(start, length, strict=True)
    )

    arcs, setups = [(batch, idle, model.new_bool_var("")) for batch in range(idle)], []
    for before, (free, left) in enumerate(zip([*end, int(batches.opens)], [*family, -1], strict=True)):
        for batch in range(idle):
            if batch != before:
                follows, time = model.new_bool_var(""), setup[left][family[batch]]
                model.add(start[batch] >= free + time).only_enforce_if(follows)
                arcs.append((before, batch, follows))
                setups.append(time * follows)
    model.add_circuit(arcs)

    def late(batch: int, latest: int) -> Any:
        flag = model.new_bool_var("")
        model.add(start[batch] > latest).only_enforce_if(flag)
        model.add(start[batch] <= latest).only_enforce_if(~flag)
        return flag

    def late_jobs() -> Any:
        rows = enumerate(batches.latest.tolist())
        return sum(late(batch, latest) for batch, row in rows for latest in row if latest < last)

    def makespan() -> Any:
        span = model.new_int_var(0, last, "")
        model.add_max_equality(span, end)
        model.add(span >= int(batches.opens) + sum(length) + sum(setups))  # implied, and a good bound
        return span

    def read(solver: Any) -> Plan:
        """Starting earlier harms no objective, so the solver's order is decoded."""
        sequence = np.argsort([solver.value(each) for each in start]).astype(np.int32)
        schedule = jax.jit(decode)(instance.data, Genome(sequence))
        return {c.name: np.asarray(getattr(schedule, c.name), np.int64) for c in MODEL.columns(instance)}

    objectives = {"setup_time": lambda: sum(setups), "late_jobs": late_jobs, "makespan": makespan}
    return {name: objectives[name]() for name in names}, read
