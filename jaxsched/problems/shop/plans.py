"""Between plans on the one side, and the modes and times that searches work with on the other. All is NumPy."""

import numpy as np

from jaxsched.problems.model import BLANK, Plan
from jaxsched.problems.shop.data import NOBODY, Genome, PairedGenome
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.instance import ShopInstance


def completed(
    instance: ShopInstance, mode: np.ndarray, start: np.ndarray, end: np.ndarray, setup_start: np.ndarray | None = None
) -> Plan:
    """The plan of these modes and times, with its setups.

    Without `setup_start`, each runs as late as it can. So it must be given for a shop with setters.
    """
    shop, chosen = instance.data, (np.arange(len(mode)), mode)
    machine = shop.machine[chosen]
    worker = np.full(len(mode), NOBODY) if shop.crew is None else shop.crew.worker[chosen]
    plan = {"machine": machine, "start": start, "end": end}
    setup = np.zeros(len(mode), np.int64)
    if shop.setups is not None:
        rows = np.flatnonzero((shop.time[chosen] > 0) & ~instance.is_unlimited(machine))
        rows = rows[np.lexsort((start[rows], machine[rows]))]
        on = machine[rows]
        first = NOBODY if shop.progress is None else shop.progress.machine_last[on]
        before = np.where(np.diff(on, prepend=-1) == 0, np.roll(rows, 1), first)
        family, table = shop.setups.family, on if len(shop.setups.time) > 1 else 0
        setup[rows] = shop.setups.time[table, np.where(before < 0, -1, family[before]), family[rows]]
        setup[rows] += 0 if shop.setups.own is None else shop.setups.own[chosen][rows]
        if setup_start is None:
            setup_start = instance.on_clocks(Hours.before, machine, worker, start, setup)
        plan |= {"setup": setup, "setup_start": np.where(setup > 0, setup_start, start)}
    if shop.crew is not None:
        plan["worker"] = np.where(instance.has_setter(machine) & (setup == 0), BLANK, worker)
    return {name: np.array(column, np.int64) for name, column in plan.items()}


def modes_of(instance: ShopInstance, plan: Plan) -> np.ndarray:
    """Each operation's mode in a feasible plan."""
    shop, machine = instance.data, plan["machine"]
    score = 4 * (shop.machine == machine[:, None])
    if shop.crew is not None:
        worker = plan["worker"]
        taken = instance.on_clocks(
            Hours.open_between, machine, instance.attendant(machine, worker), plan["start"], plan["end"]
        )
        score += 2 * (shop.crew.worker == worker[:, None]) + (shop.time == taken[:, None])
    return score.argmax(axis=1)


def order_of(instance: ShopInstance, plan: Plan) -> np.ndarray:
    """The operations by start, each after its predecessors."""
    order = instance.data.links.order
    return order[np.argsort(plan["start"][order], kind="stable")]


def genome_of(instance: ShopInstance, order: np.ndarray, mode: np.ndarray) -> Genome | PairedGenome:
    """The genome that visits the operations in `order`, with these modes."""
    shop, sequence = instance.data, instance.genes.sequence.items[order]
    if shop.pairs is None:
        return Genome(sequence, mode)
    chosen = np.arange(len(mode)), mode
    worker = np.full(len(mode), NOBODY) if shop.crew is None else shop.crew.worker[chosen]
    return PairedGenome(
        sequence,
        (shop.pairs.machine == shop.machine[chosen][:, None]).argmax(axis=1),
        (shop.pairs.worker == worker[:, None]).argmax(axis=1),
    )


def encode(instance: ShopInstance, plan: Plan) -> Genome | PairedGenome:
    """A genome near a plan. Without setters, tools or trains, appending it starts no operation later."""
    return genome_of(instance, order_of(instance, plan), modes_of(instance, plan))
