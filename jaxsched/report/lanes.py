"""Lanes for resources that take several operations at once: an outside supplier, or a tool of several units."""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxsched.problems.model import BLANK
from jaxsched.report.periods import Periods

MOST_LANES = 8  # for one resource; more work at once gets thinner bars


class Lanes(NamedTuple):
    names: list[str]  # a resource's further lanes have none
    sections: list[tuple[int, str]]
    middle: np.ndarray  # [resources], of its lanes
    height: np.ndarray  # [resources], how many lanes each has
    place: np.ndarray  # [periods], the lane of each
    thickness: np.ndarray  # [periods]


def lay_out(sections: Mapping[str, Sequence[int]], names: Sequence[str], held: Periods, shared: np.ndarray) -> Lanes:
    """Lanes in the order of `sections`, in which no two periods of `held` overlap. Only `shared` resources need more
    than one. A section that is just one resource, under its own name, gets no heading.
    """
    track, tracks = np.zeros(len(held.lane), np.int64), np.ones(len(names), np.int64)
    for resource in np.flatnonzero(shared).tolist():
        rows = np.flatnonzero(held.lane == resource)
        rows = rows[np.argsort(held.start[rows], kind="stable")]
        track[rows] = _tracks(held.start[rows].tolist(), held.end[rows].tolist())
        tracks[resource] = track[rows].max(initial=0) + 1
    count = tracks.clip(max=MOST_LANES)

    labels: list[str] = []
    headings, first = [], np.zeros(len(names), np.int64)
    for section, resources in sections.items():
        headings.append((len(labels), "" if [section] == [names[own] for own in resources] else section))
        for own in resources:
            first[own] = len(labels)
            labels += [names[own], *[""] * (count[own] - 1)]
    if not any(name for _, name in headings) and (count == 1).all():
        headings = []
    thickness = (count / tracks)[held.lane]
    place = np.where(held.lane == BLANK, BLANK, first[held.lane] - 0.5 + (track + 0.5) * thickness)
    return Lanes(labels, headings, first + (count - 1) / 2, count, place, thickness)


def _tracks(starts: list[int], ends: list[int]) -> list[int]:
    """For periods in the order of their starts, the lowest track that is free."""
    free: list[int] = []
    taken: list[tuple[int, int]] = []
    tracks = []
    for start, end in zip(starts, ends, strict=True):
        while taken and taken[0][0] <= start:
            heapq.heappush(free, heapq.heappop(taken)[1])
        tracks.append(heapq.heappop(free) if free else len(taken))
        heapq.heappush(taken, (end, tracks[-1]))
    return tracks
