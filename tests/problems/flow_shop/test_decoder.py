import jax
import numpy as np
import pytest
from jax.extend import core

import jaxsched
from jaxsched import kernels
from jaxsched.engine.evaluate import score
from jaxsched.problems.flow_shop.data import MODES
from tests.problems.flow_shop.lines import every_order, line, random_line, textbook
from tests.support import assert_agreement, lowered_for_cuda

every_mode = pytest.mark.parametrize("mode", MODES)


@pytest.mark.parametrize(("mode", "starts"), [(MODES[0], [2, 3, 11]), (MODES[1], [9, 10, 11]), (MODES[2], [2, 6, 11])])
def test_a_case_worked_by_hand(mode, starts):
    problem = line([[1, 1, 4], [1, 1, 5], [1, 1, 1]], mode)
    assert jaxsched.decode(problem, problem.genome([0, 1, 2])).start[0, -3:].tolist() == starts


@every_mode
def test_every_order_of_a_small_line(mode):
    problem = random_line(0, 5, 3, mode)
    orders = every_order(problem)
    _, values = assert_agreement(problem, problem.genome(orders))
    assert values.tolist() == [textbook(problem, order) for order in orders]


@every_mode
@pytest.mark.parametrize(
    ("jobs", "stages", "kind"),
    [(1, 1, {}), (70, 9, {"plain": True}), (70, 9, {"longest": 10**6})],
    ids=["least", "plain and narrow", "wide"],
)
def test_decoder_twin_checker_and_textbook_agree(mode, jobs, stages, kind, key):
    problem = random_line(1, jobs, stages, mode, **kind)
    genomes = problem.sample(key, 19)
    with jax.enable_x64(problem.wide):
        _, values = assert_agreement(problem, genomes)
    assert values.tolist() == [textbook(problem, order) for order in np.asarray(genomes.sequence)]


@pytest.mark.parametrize("longest", [2**16 - 1, 2**16, 2**30])
def test_times_at_the_limits_of_their_types(longest):
    problem = line([[longest - 39, 0], *[[1, 0]] * 39], "blocking", ["makespan", "total_flow_time"])
    order = np.arange(40)[None]
    for switch in (True, False):
        with kernels.switched(switch):
            assert jaxsched.evaluate(problem, problem.genome(order)).tolist() == [textbook(problem, order[0])]


def test_instances_and_populations_can_both_be_mapped_over(key):
    problems = [random_line(seed, 5, 3, "permutation") for seed in range(3)]
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *problems)
    genomes = problems[0].sample(key, 17)
    wanted = np.array([[textbook(one, order) for order in np.asarray(genomes.sequence)] for one in problems])
    np.testing.assert_array_equal(jax.vmap(score, (0, None))(stacked, genomes), wanted)
    first = jax.tree.map(lambda array: array[0], genomes)
    alone = jax.jit(jax.vmap(lambda problem: problem.values(problem.schedule(first))))(stacked)
    np.testing.assert_array_equal(alone, wanted[:, 0])


def loop_lengths(jaxpr):
    own = [equation.params["length"] for equation in jaxpr.eqns if equation.primitive.name == "scan"]
    assert "while" not in [equation.primitive.name for equation in jaxpr.eqns]
    inner = [part for equation in jaxpr.eqns for part in core.jaxprs_in_params(equation.params)]
    return own + [length for part in inner for length in loop_lengths(part)]


@every_mode
def test_no_loop_grows_with_the_jobs(mode, key):
    lengths = []
    for jobs in (40, 300):
        problem = random_line(0, jobs, 3, mode)
        genomes = jax.eval_shape(lambda problem=problem: problem.sample(key, 4))
        lowered_for_cuda(score, problem, genomes)
        with kernels.switched(False):
            lengths.append(set(loop_lengths(score.trace(problem, genomes).jaxpr.jaxpr)))
    assert lengths == [{"permutation": {3}, "no-wait": set(), "blocking": {16}}[mode]] * 2
