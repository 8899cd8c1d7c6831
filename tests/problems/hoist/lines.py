"""Hoist lines for tests, with a rail rule and a rail check in their plainest form."""

import itertools

import numpy as np

from jaxsched import problems
from jaxsched.problems.document import Document, Table
from jaxsched.problems.hoist.data import SCHEMA

# Table 1 of Pérez-Rodríguez 2021: per operation and tank; 0 where the tank cannot be used.
LEAST = [[20, 20, 10, 10], [30, 10, 0, 20], [30, 0, 0, 0], [20, 0, 10, 10], [0, 30, 50, 10], [10, 0, 0, 0]]
LEAST += [[0, 10, 10, 20], [10, 0, 0, 0], [0, 20, 20, 0]]
MOST = [[30, 40, 30, 50], [40, 40, 0, 30], [40, 0, 0, 0], [30, 0, 30, 30], [0, 50, 60, 20], [20, 0, 0, 0]]
MOST += [[0, 20, 30, 30], [20, 0, 0, 0], [0, 30, 30, 0]]
UNIT_MOTION = {"gap": 1, "empty_pace": 1, "loaded_pace": 1, "lift_time": 1, "drop_time": 1}

A = [0, 1, 2] * 3, [0, 1, 0, 3, 3, 0, 1, 0, 2], [0] * 9
B = [2, 0, 0, 1, 2, 1, 0, 2, 1], [2, 3, 0, 2, 1, 0, 2, 0, 1], [1, 1, 0, 1, 0, 0, 1, 0, 1]


def line(rows, positions, homes, **settings):
    """Rows are (job, operation, tank, least, most), all numbered from 0."""
    named = [(*(str(number + 1) for number in row[:3]), *row[3:]) for row in rows]
    tables = {
        "operations": Table.of(("job", "operation", "machine", "time", "max_time"), named),
        "tanks": Table.of(("machine", "position"), [(str(k + 1), x) for k, x in enumerate(positions)]),
        "hoists": Table.of(("hoist", "home"), [(str(h + 1), x) for h, x in enumerate(homes)]),
    }
    return problems.from_document(Document("hoist", SCHEMA, tables, UNIT_MOTION | settings))


def table_one(mode, hoists, gap=1, most=MOST):
    rows = [(*divmod(o, 3), k, LEAST[o][k], most[o][k]) for o in range(9) for k in range(4) if LEAST[o][k]]
    return line(rows, [1, 2, 3, 4], [h * gap for h in range(hoists)], mode=mode, gap=gap)


def genome(problem, sequence, tanks, hoists):
    """A population of one, from tank numbers in place of option indices."""
    options = [row.index(tank) for row, tank in zip(problem.data.machine.tolist(), tanks, strict=True)]
    return problem.genome(sequence, options, hoists)


def with_rounds(problem, rounds):
    data = problem.data._replace(strict=problem.data.strict._replace(rounds=np.array(rounds, np.int32)))
    return type(problem)(**vars(problem) | {"data": data})


def random_line(seed, mode, hoists=3, counts=(1, 4, 2, 5, 3)):
    """Uneven jobs, repeated tanks, zero soaks, windows of no width and of no end. One shape for every seed."""
    random, rows = np.random.default_rng(seed), []

    def pick(*values):
        return values[random.integers(len(values))]

    for job, count in enumerate(counts):
        for operation in range(count):
            for tank in random.permutation(5)[: pick(1, 2, 3) if rows else 3].tolist():
                least = pick(0, 1, 3, 8, 15, 30)
                rows.append((job, operation, tank, least, pick(least, least + 2, least + 12, 3 * least, None)))
    gap, empty = pick(1, 2, 3), pick(1, 2) if mode == "strict" else pick(0, 0, 1, 2)
    homes = (np.cumsum(gap + random.integers(0, 3, hoists)) - 6).tolist()
    motion = {name: pick(1, 2, 3) if mode == "strict" else pick(0, 0, 2) for name in ("lift_time", "drop_time")}
    motion |= {"gap": gap, "empty_pace": empty, "loaded_pace": empty + pick(0, 1, 2)}
    ends = {"load_position": pick(-4, 0, 3), "unload_position": pick(-4, 2, 9)}
    return line(rows, (random.permutation(12)[:5] - 3).tolist(), homes, mode=mode, **motion, **ends)


def moves_in(data, plan):
    """Each job's moves as (start, end, hoist, origin, target)."""
    jobs = []
    for begin, end in itertools.pairwise(data.first.tolist()):
        places = [int(data.load_position), *data.position[plan["machine"][begin:end]], int(data.unload_position)]
        columns = ([*plan[name][begin:end], plan[f"exit_{name}"][end - 1]] for name in ("pick", "drop", "hoist"))
        jobs.append(list(zip(*columns, places[:-1], places[1:], strict=True)))
    return jobs


def paths_exist(data, plan):
    """Tick by tick, whether the leftmost paths hit every pin and stay on the rail."""
    empty, loaded, gap = int(data.empty_pace), int(data.loaded_pace), int(data.strict.gap)
    moves, scale = [move for job in moves_in(data, plan) for move in job], empty * loaded
    stations, overhang = ([data.load_position, data.unload_position, *data.position, *data.home], len(data.home) - 1)
    path = [(min(stations) - overhang * gap - gap) * scale] * (max(move[1] for move in moves) + 1)
    for hoist, home in enumerate(data.home.tolist()):
        pins = {0: home * scale}
        for start, end, _, origin, target in (move for move in moves if move[2] == hoist):
            for tick in range(start, end + 1):
                way = min(max(tick - start - int(data.lift_time), 0), loaded * abs(target - origin))
                pin = origin * scale + np.sign(target - origin) * empty * way
                if pins.setdefault(tick, pin) != pin:
                    return False
        path = [max(left + gap * scale, pins.get(tick, left)) for tick, left in enumerate(path)]
        for tick in range(1, len(path)):
            path[tick] = max(path[tick], path[tick - 1] - loaded)
        for tick in reversed(range(len(path) - 1)):
            path[tick] = max(path[tick], path[tick + 1] - loaded)
        if any(path[tick] != pin for tick, pin in pins.items()) or max(path) > (max(stations) + overhang * gap) * scale:
            return False
    return True


def obeys_rail_rule(data, new, placed):
    """Whether the new move goes wholly before or after a placed move that it clashes with."""
    (start, end, h, a, b), (begun, ended, g, origin, target) = new, placed
    pace, gap = int(data.empty_pace), int(data.strict.gap)

    def clear(h, y, g, z):
        return pace * (abs(y - z) if h == g else max(0, np.sign(g - h) * (y - z + (g - h) * gap)))

    left, right = ((a, b), (origin, target)) if h < g else ((origin, target), (a, b))
    clash = h == g or max(left) + abs(g - h) * gap > min(right)
    return not clash or end + clear(h, b, g, origin) <= begun or start >= ended + clear(g, target, h, a)
