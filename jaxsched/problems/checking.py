"""Constraints that several checkers share. Nothing here, or in any checker, comes from a decoder."""

from collections.abc import Callable

import numpy as np

from jaxsched.problems.model import Instance, Plan


class Inspection:
    """Gathers the violations of one plan, each in the user's names and unit."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.violations: list[str] = []

    def require(
        self, holds: np.ndarray | np.bool_, rule: str, detail: Callable[[int], str], about: np.ndarray | None = None
    ) -> None:
        """Note `rule` for every entry of `holds` that is false. `detail` of that entry goes on from its operation.

        The entries are the operations, unless `about` names the operation of each.
        """
        for entry in np.flatnonzero(~holds).tolist():
            operation = entry if about is None else about[entry]
            self.violations.append(f"{rule}: {self.instance.routing.describe(operation)} {detail(entry)}")

    def name(self, column: str, operation: int) -> str:
        return f"{column} {self.instance.names[column][self.plan[column][operation]]}"

    def time(self, column: str, operation: int) -> str:
        return self.instance.moment(self.plan[column][operation])

    def job_predecessors(self) -> np.ndarray:
        """Per operation, the one before it in its job, or -1."""
        before = np.arange(len(self.instance.routing.job)) - 1
        before[self.instance.routing.first[:-1]] = -1
        return before

    def predecessors(self, column: str, among: np.ndarray | None = None, start: np.ndarray | None = None) -> np.ndarray:
        """Per operation, the one that starts before it on its resource, or -1. Only those `among` take part."""
        resource, end = self.plan[column], self.plan["end"]
        start = self.plan["start"] if start is None else start
        rows = np.arange(len(start)) if among is None else np.flatnonzero(among)
        rows = rows[np.lexsort((end[rows], start[rows], resource[rows]))]
        before = np.full(len(start), -1)
        before[rows[1:]] = np.where(resource[rows[1:]] == resource[rows[:-1]], rows[:-1], -1)
        return before

    def releases(self, release: np.ndarray) -> None:
        """No operation starts before its entry of `release`."""
        self.require(
            self.plan["start"] >= release,
            "release",
            lambda o: f"starts at {self.time('start', o)}, before its release at {self.instance.moment(release[o])}",
        )

    def durations(self, taken: np.ndarray, needed: np.ndarray, among: np.ndarray | bool = True) -> None:
        time = self.instance.time
        self.require(
            (taken == needed) | ~np.asarray(among),
            "duration",
            lambda o: f"lasts {time(taken[o])} on {self.name('machine', o)}, where it takes {time(needed[o])}",
        )

    def precedence(self) -> None:
        """Each operation starts once the one before it in its job has ended."""
        before = self.job_predecessors()
        self.require(
            (before < 0) | (self.plan["start"] >= self.plan["end"][before]),
            "precedence",
            lambda o: (
                f"starts at {self.time('start', o)}, before operation "
                f"{self.instance.routing.operations[o - 1]} ends at {self.time('end', o - 1)}"
            ),
        )

    def exclusive(
        self,
        column: str,
        among: np.ndarray | None = None,
        taken: np.ndarray | None = None,
        left: np.ndarray | None = None,
    ) -> np.ndarray:
        """A resource serves one operation at a time, by default from its start to its end. Returns `predecessors`."""
        begin = self.plan["start"] if taken is None else taken
        until = self.plan["end"] if left is None else left
        before, moment = self.predecessors(column, among, begin), self.instance.moment
        self.require(
            (before < 0) | (begin >= until[before]),
            "overlap",
            lambda o: (
                f"starts at {moment(begin[o])} on {self.name(column, o)}, which "
                f"{self.instance.routing.describe(before[o])} holds until {moment(until[before[o]])}"
            ),
        )
        return before
