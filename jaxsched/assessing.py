"""The entry `risk`: how a schedule fares when its times are uncertain."""

from typing import Any

import numpy as np

from jaxsched import problems
from jaxsched.engine.parameters import number
from jaxsched.errors import Faults, InputError, unknown, warn
from jaxsched.instances.schedules import Checked, check_table
from jaxsched.instances.situation import situated
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.risk import SCENARIOS, Risk, assess
from jaxsched.problems.shop.rules.uncertainty import MOST_SCENARIOS
from jaxsched.report.compromise import suggest
from jaxsched.results import front_frame


def risk(
    problem: Problem,
    schedules: Any,
    *,
    solution: int | str | None = None,
    spread: float | None = None,
    scenarios: int = SCENARIOS,
    seed: int = 0,
) -> Risk:
    """Each job's chance of being on time, and the range of each objective, when work takes more or less than stated.

    In each scenario the schedule keeps its machines, its workers and the order on each, and all starts as early as
    the rules allow.

    Args:
        problem: From `load`.
        schedules: A CSV file, a workbook or a DataFrame, such as `result.schedule(0)`.
        solution: Which one, if there are several. The default is the one that a report suggests.
        spread: The share by which work may be shorter or longer, in place of the problem's own.
        scenarios: How many to draw.
        seed: The same seed draws the same scenarios, for any schedule of the problem.

    Returns:
        Two DataFrames: `jobs`, with `on_time`, `p50` and `p90`; and `objectives`, with `mean`, `p50` and `p90`.

    Raises:
        InputError: If no time is uncertain, or the schedule is not feasible.
    """
    if not isinstance(problem, Problem) or problem.model is None:
        raise InputError("risk takes a problem from jaxsched.load, and then its schedules")
    scenarios = number("scenarios", scenarios, int, 1, MOST_SCENARIOS)
    if not isinstance(seed, int | np.integer):
        raise InputError(f"the seed must be a whole number, not '{seed}'")
    if spread is not None:
        objectives = {goal.name: goal.source or goal.function for goal in problem.goals}
        problem = problems.from_document(situated(problem.instance.document, spread=spread), objectives)
    problem, checked = check_table(problem, schedules)
    by_name = {one.solution: one for one in checked}
    if solution is not None and str(solution) not in by_name:
        raise unknown("solution", str(solution), by_name)
    chosen = _suggested(problem, checked) if solution is None else by_name[str(solution)]
    faults = Faults()
    for violation in chosen.violations:
        faults.add(f"solution {chosen.solution} is not feasible", violation)
    faults.raise_any()
    assert chosen.plan is not None
    return assess(problem, chosen.plan, scenarios, int(seed))


def _suggested(problem: Problem, checked: list[Checked]) -> Checked:
    feasible = [one for one in checked if not one.violations] or checked[:1]
    chosen = feasible[0]
    if len(feasible) > 1:
        values = [[0 if goal.own else one.values[goal.source] for goal in problem.goals] for one in feasible]
        chosen = feasible[suggest(front_frame(problem, np.array(values)))[0]]
    if len(checked) > 1:
        warn(f"of {len(checked)} schedules, this is the suggested solution {chosen.solution}. Choose with --solution")
    return chosen
