import pytest

import jaxsched
from jaxsched.problems.serial_batch import exact
from tests.problems.serial_batch.mills import ALL, TINY, TINY_FRONT, awkward
from tests.support import pareto

cp = pytest.importorskip("ortools.sat.python.cp_model")


def proven_front(problem):
    result = jaxsched.solve(problem, "exact", workers=1)
    assert result.run["proven"]
    return list(map(tuple, result.front[list(problem.objectives)].to_numpy().tolist()))


def test_the_tiny_front():
    assert proven_front(TINY.problem()) == TINY_FRONT


@pytest.mark.parametrize(("late", "setup_time"), [(2, None), (3, 13), (4, 11), (5, 8), (6, 7)])
def test_the_least_setup_time_under_a_bound(late, setup_time):
    model, solver = cp.CpModel(), cp.CpSolver()
    solver.parameters.num_workers = 1
    objectives, _ = exact.formulate(model, TINY.problem().instance, ALL[:2])
    model.add(objectives["late_jobs"] <= late)
    model.minimize(objectives["setup_time"])
    status = solver.solve(model)
    assert status == (cp.INFEASIBLE if setup_time is None else cp.OPTIMAL)
    assert setup_time in (None, solver.objective_value)


@pytest.mark.parametrize(("seed", "count"), [(0, 2), (1, 2), (2, 2), (3, 3), (4, 3), (5, 3)])
def test_it_agrees_with_enumeration(seed, count):
    mill = awkward(seed)
    assert proven_front(mill.problem(ALL[:count])) == pareto(mill.every_total()[:, :count])


def test_too_many_batches_are_refused():
    with pytest.raises(jaxsched.InputError, match="up to 500 batches"):
        jaxsched.solve(jaxsched.generate("serial-batch", jobs=501, batches=501), "exact")
