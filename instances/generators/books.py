"""Order books: more work than the shop can do on time, with releases, weights and perhaps setups."""

import numpy as np

from jaxsched.instances.generators.recipe import Drawn, listing
from jaxsched.problems.document import Table

WEIGHTS = (1, 2, 2, 2, 4)  # as in Singer and Pinedo (1998)


def draw_book(
    random: np.random.RandomState,
    *,
    jobs: int,
    machines: int,
    operations: int,
    options: int,
    longest: int,
    families: int,
    slack: float,
) -> Drawn:
    """Orders come in over the first half of the time that the work takes, so a backlog builds up.

    An order is due after its own work and a random allowance, which `slack` scales.
    """
    count = jobs * operations
    widths = random.randint(1, options + 1, count)
    operation = np.repeat(np.arange(count), widths)
    machine = np.concatenate([np.sort(random.choice(machines, width, replace=False)) for width in widths])
    time = random.randint(1, longest + 1, len(operation))
    work = np.minimum.reduceat(time, np.cumsum(widths) - widths).reshape(jobs, operations).sum(axis=1)
    changeovers = random.randint(1, longest // 2 + 2, (families, families))

    busy = (work.sum() + (count * longest / 8 if families > 1 else 0)) / machines
    release = (random.random_sample(jobs) * busy / 2).astype(np.int64)
    due = release + work + (random.random_sample(jobs) * slack * (0.75 * busy + work.mean() / 2)).astype(np.int64)
    job = operation // operations
    columns = {
        "job": (job + 1).astype(str),
        "operation": (operation % operations + 1).astype(str),
        "machine": (machine + 1).astype(str),
        "time": time,
        "release": release[job],
        "due": due[job],
        "weight": random.choice(WEIGHTS, jobs)[job],
    }
    setups = []
    if families:
        family = random.randint(families, size=jobs)
        columns["family"] = np.char.add("F", (family + 1).astype(str))[job]
        used = np.unique(family).tolist()
        setups = [(f"F{a + 1}", f"F{b + 1}", int(changeovers[a, b])) for a in used for b in used if a != b]
    return {
        "operations": Table({name: column.tolist() for name, column in columns.items()}),
        "machines": listing("machine", machines),
        "setups": Table.of(("from", "to", "time"), setups),
    }, {}
