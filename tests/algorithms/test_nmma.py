import jax
import numpy as np

from jaxsched.algorithms.papers.zhao2021.nmma import Nmma
from tests.problems.serial_batch.mills import awkward


class Unselective(Nmma):
    """Shows the children as they go into survival."""

    def survive(self, parents, children):
        return children


def test_each_child_tries_five_swaps_in_a_row_and_keeps_those_that_dominate(key):
    mill, nmma = awkward(0, batches=12), Unselective(population=21)

    def generation(problem, key):
        return nmma.step(problem, nmma.init(problem, key)[0], key, None)

    improved, offer = jax.device_get(jax.jit(generation)(mill.problem(), key))
    assert offer.evaluations == len(offer.points.values) == 6 * 21
    children, *trials = offer.points.genomes.sequence.reshape(6, 21, 12)
    assert (improved.genomes.sequence != children).any()
    for row, child in enumerate(children):
        for trial in (each[row] for each in trials):
            assert (trial != child).sum() == 2
            gain = np.subtract(mill.totals(child)[:2], mill.totals(trial)[:2])
            child = trial if gain.min() >= 0 and gain.any() else child
        assert improved.genomes.sequence[row].tolist() == child.tolist()
        assert tuple(improved.values[row]) == mill.totals(child)[:2]
