"""Small shops with workers, and decoders for them in plain Python that read the tables and nothing else."""

import itertools
from typing import NamedTuple

import numpy as np

from jaxsched import problems
from jaxsched.problems.document import Document, Table


class Plain(NamedTuple):
    """Everything is numbered from 0."""

    jobs: list  # per job and operation, a time by (machine, worker)
    move: list
    due: list
    release: list

    @property
    def operations(self):
        return [times for job in self.jobs for times in job]

    def problem(self, objectives=None):
        rows = [
            (str(j), str(o), str(machine), str(worker), time, self.release[j], self.due[j])
            for j, job in enumerate(self.jobs)
            for o, times in enumerate(job)
            for (machine, worker), time in times.items()
        ]
        ways = [(str(p), str(q), time) for p, row in enumerate(self.move) for q, time in enumerate(row)]
        return posed(rows, ways, objectives, machines=Table({"machine": list(map(str, range(len(self.move))))}))


def posed(rows, ways=(), objectives=None, **tables):
    names = ("job", "operation", "machine", "worker", "time", "release", "due")[: len(rows[0])]
    tables |= {"operations": Table.of(names, rows), "transfers": Table.of(("from", "to", "time"), ways)}
    document = Document("dual-resource", problems.model("dual-resource").schema, tables)
    return problems.from_document(document, objectives)


def genes_of(shop, machines, workers):
    """The genes that stand for these numbers of machines and workers."""
    return tuple(
        (listed == np.array(wanted)[:, None]).argmax(axis=1).astype(np.int32)
        for listed, wanted in ((shop.pairs.machine, machines), (shop.pairs.worker, workers))
    )


def numbers_of(shop, genome):
    operations = np.arange(len(shop.job))
    return shop.pairs.machine[operations, genome.machine].tolist(), shop.pairs.worker[
        operations, genome.worker
    ].tolist()


CREWS = ((1, 3), (0, 1, 4), (0, 2, 3))
FIGURE_1 = Plain(
    [
        [{(p, k): 1 + (o + 2 * p + k) % 4 for p, crew in enumerate(CREWS) for k in crew} for o in operations]
        for operations in (range(2), range(2, 6), range(6, 9))
    ],
    [[0, 1, 2], [1, 0, 3], [2, 3, 0]],
    [10, 15, 20],
    [0, 0, 0],
)
SEQUENCE, MACHINES, WORKERS = ([2, 0, 0, 1, 1, 2, 2, 1, 1], [1, 2, 0, 0, 1, 0, 1, 2, 0], [4, 0, 1, 1, 0, 3, 1, 3, 1])


def random_shop(seed, counts, ways, most_pairs=9):
    """Three machines and three workers, with some times of 0. Shops of equal `counts` have equal shapes."""
    random = np.random.default_rng(seed)
    every = list(itertools.product(range(3), repeat=2))

    def times(pairs):
        return {pair: int(random.choice([0, 1, 1, 2, 3, 5, 8])) for pair in pairs}

    jobs = [
        [times(every[i] for i in random.permutation(9)[: random.integers(1, most_pairs + 1)]) for _ in range(count)]
        for count in counts
    ]
    jobs[0][0] = times([(0, 0), (1, 1), (2, 2)])
    move = {
        "none": np.zeros((3, 3), int),
        "metric": random.integers(2, 5, (3, 3)),
        "detours": random.integers(0, 2, (3, 3)) + 12 * np.roll(np.eye(3, dtype=int), 1, axis=1),
    }[ways] * (1 - np.eye(3, dtype=int))
    due = [int(date) for date in random.integers(-2, 4 * max(counts), len(counts))]
    return Plain(
        jobs,
        move.tolist(),
        [*due[:-1], None if seed % 3 == 0 else due[-1]],
        random.integers(0, 4, len(counts)).tolist(),
    )


def decoded(shop, sequence, pairs, insertion=False):
    """Starts by operation, and the makespan and summed tardiness. Every time is tried until one fits."""
    move, operations = shop.move, shop.operations
    first = [0, *itertools.accumulate(map(len, shop.jobs))]
    following, free, starts, busy = first[:-1], list(shop.release), {}, []
    for job in sequence:
        o = following[job]
        following[job] += 1
        (p, k), time = pairs[o], operations[o][pairs[o]]
        start = free[job] + (move[pairs[o - 1][0]][p] if o > first[job] else 0)
        if time:
            on_machine = [(s, e) for s, e, q, _ in busy if q == p]
            tour = sorted((s, e, q) for s, e, q, worker in busy if worker == k)
            if not insertion:
                start = max([start, *(e for _, e in on_machine), *(e for _, e, _ in tour)])
            for _, end, q in tour[-1:]:
                if any(move[q][p] + time + move[p][r] < move[q][r] for r in range(len(move))):
                    start = max(start, end)
            while not _fits(start, time, p, on_machine, tour, move):
                start += 1
            busy.append((start, start + time, p, k))
        starts[o], free[job] = start, start + time
    late = sum(max(0, end - due) for end, due in zip(free, shop.due, strict=True) if due is not None)
    return [starts[o] for o in sorted(starts)], (max(free), late)


def _fits(start, time, machine, on_machine, tour, move):
    legs = itertools.pairwise(sorted([*tour, (start, start + time, machine)]))
    return all(e <= start or start + time <= s for s, e in on_machine) and all(
        a[1] + move[a[2]][b[2]] <= b[0] for a, b in legs
    )
