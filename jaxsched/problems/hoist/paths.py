"""Where each hoist is over time, for drawing. Rail positions are in the user's unit."""

from collections.abc import Callable

import numpy as np

from jaxsched.problems.hoist.data import Line
from jaxsched.problems.hoist.moves import moves_of, pins
from jaxsched.problems.model import Instance, Plan

Path = tuple[np.ndarray, np.ndarray]  # the ticks and rail positions of its corners


def stations(instance: Instance) -> dict[str, float]:
    """The rail position of the load station, of each tank and of the unload station.

    Args:
        instance: `problem.instance` of a hoist line.

    Returns:
        The positions by name.
    """
    line, tanks = instance.data, instance.names["machine"]

    def unused(name: str) -> str:
        return unused(f"{name} station") if name in tanks else name

    names = unused("load"), *tanks, unused("unload")
    places = line.load_position, *line.position, line.unload_position
    return {name: int(place) / int(line.steps_per_unit) for name, place in zip(names, places, strict=True)}


def paths(instance: Instance, plan: Plan) -> list[Path]:
    """For a feasible plan, a path for each hoist from time 0 to the makespan.

    An idle hoist stays where it is, and sets out just in time. In strict mode it also gives way to the others,
    so the paths keep the gap. A corner at which it does so may fall between two ticks.

    Args:
        instance: `problem.instance` of a hoist line.
        plan: The `plan` of a schedule from `check_table`.

    Returns:
        For each hoist, the times in ticks and the rail positions of its path's corners.
    """
    line: Line = instance.data
    moves = moves_of(line, plan)
    end = max(plan["end"].max(), moves.drop.max())
    pinned = [pins(line, moves, hoist) for hoist in range(len(line.home))]
    found = [_waiting(*own, int(line.empty_pace), end) for own in pinned]
    if line.strict is not None:
        gap, limits = int(line.strict.gap), [_rightmost(*own, int(line.empty_pace), end) for own in pinned]
        for hoist in reversed(range(len(limits) - 1)):
            limits[hoist] = _combined(np.minimum, limits[hoist], limits[hoist + 1], -gap)
        for hoist, own in enumerate(found):
            pushed = _combined(np.maximum, own, found[hoist - 1], gap) if hoist else own
            found[hoist] = _combined(np.minimum, pushed, limits[hoist], 0)
    return [(ticks, places / line.steps_per_unit) for ticks, places in found]


def _with_turns(ticks: np.ndarray, places: np.ndarray, when: np.ndarray, where: np.ndarray) -> Path:
    """The pins with one more corner in each idle spell: after the home, and after each move."""
    after = np.arange(1, len(ticks) + 1, 4)
    ticks, places = np.insert(ticks.astype(float), after, when), np.insert(places.astype(float), after, where)
    fresh = np.append(True, (np.diff(ticks) != 0) | (np.diff(places) != 0))
    return ticks[fresh], places[fresh]


def _waiting(ticks: np.ndarray, places: np.ndarray, pace: int, end: int) -> Path:
    sets_out = ticks[1::4] - pace * np.abs(places[1::4] - places[:-1:4])
    return _with_turns(ticks, places, np.append(sets_out, end), places[::4])


def _rightmost(ticks: np.ndarray, places: np.ndarray, pace: int, end: int) -> Path:
    """How far right a hoist can be at each time, and still keep its pins."""
    turns = np.append((ticks[:-1:4] + ticks[1::4] + pace * (places[1::4] - places[:-1:4])) / 2, end)
    return _with_turns(ticks, places, turns, places[::4] + (turns - ticks[::4]) / pace)


def _combined(choose: Callable[..., np.ndarray], path: Path, other: Path, shift: int) -> Path:
    """At every time, the chosen one of `path` and `other` moved by `shift`."""
    ticks = np.union1d(path[0], other[0])
    apart = np.interp(ticks, *path) - np.interp(ticks, *other) - shift
    swaps = np.flatnonzero(apart[:-1] * apart[1:] < 0)
    meetings = ticks[swaps] + np.diff(ticks)[swaps] * apart[swaps] / (apart[swaps] - apart[swaps + 1])
    ticks = np.unique(np.append(ticks, meetings).round(6))
    places = choose(np.interp(ticks, *path), np.interp(ticks, *other) + shift)
    speeds = np.diff(places) / np.diff(ticks)
    corners = np.concatenate([[True], ~np.isclose(speeds[1:], speeds[:-1], rtol=1e-9, atol=0), [True]])
    return ticks[corners], places[corners]
