"""Plain loops written from the papers' definitions, and point sets to hold the library to them."""

import math

import numpy as np


def point_sets(count, objectives, seed=0):
    """Integer sets with many ties and duplicates, with few, and with all points in one front."""
    random = np.random.default_rng(seed)
    sets = [random.integers(0, top, (count, objectives)) for top in (1, 2, 4, 9, 30, 1000) for _ in range(3)]
    for total in (5, 12, 40, 900):
        sets += [random.multinomial(total, random.dirichlet(np.ones(objectives), count)) for _ in range(3)]
    line = random.permutation(count)
    sets.append(np.stack([line, *[count - line] * (objectives - 1)], axis=1))
    return np.array(sets, np.int32)


def dominates(a, b):
    return a != b and all(x <= y for x, y in zip(a, b, strict=True))


def fronts(points):
    waiting, found = list(range(len(points))), []
    while waiting:
        found.append([i for i in waiting if not any(dominates(points[j], points[i]) for j in waiting)])
        waiting = [i for i in waiting if i not in found[-1]]
    return found


def crowding(points):
    total = [0.0] * len(points)
    for front in fronts(points):
        for column in zip(*points, strict=True):
            ordered = sorted(front, key=column.__getitem__)
            span = column[ordered[-1]] - column[ordered[0]]
            total[ordered[0]] = total[ordered[-1]] = math.inf
            for before, own, after in zip(ordered, ordered[1:], ordered[2:], strict=False):
                total[own] += (column[after] - column[before]) / span if span else 0
    return total


def _distances(points, own, among):
    return sorted(sum((a - b) ** 2 for a, b in zip(points[own], points[j], strict=True)) for j in among if j != own)


def spea2_fitness(points, neighbour):
    """Each point's R and σ²."""
    everyone = range(len(points))
    strength = [sum(dominates(p, q) for q in points) for p in points]
    raw = [sum(strength[j] for j in everyone if dominates(points[j], p)) for p in points]
    return raw, [_distances(points, i, everyone)[neighbour - 1] for i in everyone]


def spea2(points, k):
    raw, squared = spea2_fitness(points, math.isqrt(len(points)))
    kept = [i for i, r in enumerate(raw) if r == 0]
    if len(kept) <= k:
        return sorted(sorted(range(len(points)), key=lambda i: (raw[i], -squared[i]))[:k])
    while len(kept) > k:
        kept.remove(min(kept, key=lambda i: (_distances(points, i, kept), -i)))
    return kept


def nsga3_niches(points, k, directions):
    """The points of the whole fronts, those of the last front, and everyone's distance from every direction."""
    kept, last = [], []
    for last in fronts(points):
        if len(kept) + len(last) >= k:
            break
        kept += last
    above = np.array(points, float) - np.min(points, axis=0)
    considered = above[sorted(kept + last)]
    axes = np.where(np.eye(above.shape[1]), 1, 1e-6)
    extremes = np.array([min(considered, key=lambda f, w=w: max(f / w)) for w in axes])
    intercepts = np.where(considered.max(axis=0) > 0, considered.max(axis=0), 1)
    if np.linalg.matrix_rank(extremes) == len(extremes):
        slopes = np.linalg.solve(extremes, np.ones(len(extremes)))
        intercepts = 1 / slopes if (slopes > 1e-12).all() else intercepts
    lines = np.array(directions, float)
    return (
        kept,
        last,
        np.array([[np.linalg.norm(f - (f @ w) / (w @ w) * w) for w in lines] for f in above / intercepts]),
    )


def nsga3_choices(kept, waiting, distance):
    """For each direction that NSGA-III may serve next, the points that it may admit."""
    niche = distance.argmin(axis=1)
    members = np.bincount(niche[kept], minlength=distance.shape[1])
    fewest = members[niche[waiting]].min()
    queues = [[i for i in waiting if niche[i] == line] for line in np.flatnonzero(members == fewest)]
    return [q if fewest else [min(q, key=lambda i: distance[i].min())] for q in queues if q]
