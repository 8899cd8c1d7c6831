"""`dispatch`: the schedules of the rules that planners know."""

import numpy as np

from jaxsched.algorithms.search.dispatching.rules import RULES, passes
from jaxsched.algorithms.search.graph_annealing.workshop import OBJECTIVES, Workshop
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import Found, HostAlgorithm, HostClock, State
from jaxsched.engine.parameters import parameter
from jaxsched.engine.plan_archive import checked_values
from jaxsched.problems.problem import Problem


class Dispatch(HostAlgorithm):
    """One pass for each rule, with no search and no chance. The front holds those that no other beats."""

    rule: str = parameter("all", "the one rule to use", choices=("all", *RULES))

    def cannot(self, problem: Problem) -> str | None:
        return super().cannot(problem) or next(
            (f"minimise {goal.name}" for goal in problem.goals if goal.source not in {*OBJECTIVES, "max_stay"}), None
        )

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=0)

    def workspace(self, problem: Problem) -> tuple[Problem, Workshop]:
        return problem, Workshop(problem, len(RULES))

    def warm_up(self, workspace: tuple[Problem, Workshop]) -> None:
        workspace[1].warm_up()

    def init(
        self, workspace: tuple[Problem, Workshop], rng: np.random.Generator, clock: HostClock
    ) -> tuple[State, Found]:
        return {}, schedules(*workspace, self.rule)._replace(finished=True)


def schedules(problem: Problem, workshop: Workshop, rule: str = "all") -> Found:
    """The schedule of one rule, or of each."""
    results = workshop.side_by_side(workshop.dispatched, passes(rule))
    found = workshop.found(results, len(results))
    if all(goal.source in OBJECTIVES for goal in problem.goals):
        return found
    values = np.zeros((len(results), len(problem.goals)), np.int64)
    for row in np.flatnonzero(found.violation == 0).tolist():
        values[row] = checked_values(problem, found.plan(row))
    return found._replace(values=values)
