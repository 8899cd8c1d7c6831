"""First schedules for the makespan: modes that balance the load, in an order that favours the most work left."""

import numpy as np

from jaxsched.algorithms.search.tabu.network import Arcs, Network
from jaxsched.kernels import direct, kernel
from jaxsched.problems.model import Ints

Floats = Ints


def greed_of(founder: int) -> float:
    """Any first few founders already differ widely. The second takes the fastest modes."""
    return 1e12 if founder == 1 else 16 ** (founder * 0.618 % 1)


def balanced_modes(network: Network, rng: np.random.Generator, greed: float) -> np.ndarray:
    """Each operation in a random turn takes the mode with the least load + `greed` * time."""
    count = len(network.options)
    mode = np.zeros(count, np.int32)
    helper = np.zeros_like(network.machine) if network.helper is None else network.helper
    # What holds any number of operations gathers no load.
    gathers = np.ones(network.machine_count + max(1, network.helper_count))
    gathers[-1] = 0
    if network.unlimited is not None:
        gathers[: network.machine_count] = 1 - network.unlimited[:-1]
    modes = network.options, network.machine, helper + np.int32(network.machine_count), network.time
    direct.run(balance, *modes, rng.permutation(count), float(greed), gathers, np.zeros_like(gathers), mode)
    return mode


@kernel
def balance(
    options: Ints,
    machine: Ints,
    helper: Ints,
    time: Ints,
    turns: Ints,
    greed: float,
    gathers: Floats,
    load: Floats,
    chosen: Ints,
) -> None:
    for o in turns:
        least = np.inf
        for mode in range(options[o]):
            on_machine, of_helper = load[machine[o, mode]], load[helper[o, mode]]
            cost = max(on_machine, of_helper) + greed * time[o, mode]
            if cost < least:
                least, chosen[o] = cost, mode
        for resource in (machine[o, chosen[o]], helper[o, chosen[o]]):
            load[resource] += gathers[resource] * time[o, chosen[o]]


def work_left(network: Network, order: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The longest path from the start of each operation, where each takes its `length` and its wait.

    `order` has each operation after its predecessors.
    """
    left = length.astype(np.float64) + (0 if network.wait is None else network.wait[: len(length)])
    direct.run(add_successors, network.arcs, order.astype(np.int64), left)
    return left


@kernel
def add_successors(arcs: Arcs, order: Ints, left: Floats) -> None:
    for at in range(len(order) - 1, -1, -1):
        o, longest = order[at], 0.0
        for arc in range(arcs.after_from[o], arcs.after_from[o + 1]):
            longest = max(longest, left[arcs.after[arc]])
        left[o] += longest
