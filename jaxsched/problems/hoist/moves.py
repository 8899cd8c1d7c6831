"""A plan's hoist moves as one list, for the checker and for drawing."""

from typing import NamedTuple

import numpy as np

from jaxsched.problems.hoist.data import Line
from jaxsched.problems.model import Plan


class Moves(NamedTuple):
    """The move that brings each operation's rack, then in strict mode each job's exit."""

    operation: np.ndarray
    hoist: np.ndarray
    pick: np.ndarray
    drop: np.ndarray
    origin: np.ndarray
    target: np.ndarray

    def of(self, hoist: int) -> np.ndarray:
        """The numbers of one hoist's moves, in the order of time. A move that takes no time needs no hoist."""
        own = np.flatnonzero((self.hoist == hoist) & (self.drop > self.pick))
        return own[np.argsort(self.pick[own], kind="stable")]


def moves_of(line: Line, plan: Plan) -> Moves:
    target = line.position[plan["machine"]].astype(np.int64)
    origin = np.roll(target, 1)
    origin[line.first[:-1]] = line.load_position
    moves = Moves(np.arange(len(target)), plan["hoist"], plan["pick"], plan["drop"], origin, target)
    if line.strict is None:
        return moves
    last = line.first[1:] - 1
    stated = (plan[f"exit_{name}"][last] for name in ("hoist", "pick", "drop"))
    exits = last, *stated, target[last], np.full(len(last), line.unload_position)
    return Moves(*map(np.concatenate, zip(moves, exits, strict=True)))


def pins(line: Line, moves: Moves, hoist: int) -> tuple[np.ndarray, np.ndarray]:
    """The ticks and positions at which a hoist must be: its home at 0, then four corners for each move."""
    _, _, pick, drop, origin, target = (column[moves.of(hoist)] for column in moves)
    ticks = np.stack([pick, pick + line.lift_time, drop - line.drop_time, drop], axis=1)
    places = np.stack([origin, origin, target, target], axis=1)
    return np.append(0, ticks), np.append(line.home[hoist], places)
