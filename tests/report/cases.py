"""Plans that are written out by hand, and what the report makes of them."""

import pandas as pd

import jaxsched
from jaxsched import fronts
from jaxsched.instances.schedules import check_table
from jaxsched.report.chart import Bars
from jaxsched.report.review import Review, board_for
from jaxsched.results import Result
from tests.problems.shop.cases import rows


def result_of(problem, plans):
    front = fronts.with_plans(problem, None, plans)
    run = {"instance": problem.instance.document.source, "algorithm": "random", "seed": 0, "proven": False}
    run |= {"evaluations": len(plans), "lower_bounds": {}, "versions": {"jaxsched": jaxsched.__version__}}
    return Result(problem, run, front, front.values, None)


def planned(problem, header, *lines):
    """The result with this one schedule, which must be feasible."""
    problem, (checked,) = check_table(problem, pd.DataFrame(rows(header, *lines)))
    assert checked.violations == []
    return result_of(problem, [checked.plan])


def review(result, solution=0):
    plan = result._plan(solution)
    return Review(board_for(result.problem, [plan]), plan)


def layer(panel, name):
    return next(one for one in panel.layers if (one.style if isinstance(one, Bars) else one).name == name)


def sheet(reviewed, title):
    return next(one for one in reviewed.sheets if one.title == title)


def checked(result, solution=0):
    return result.problem.model.check(result.problem.instance, result._plan(solution)).values
