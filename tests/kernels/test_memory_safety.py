"""With numba's bounds checks on, a stray index makes a kernel fail. None may, whatever integers it is given."""

import pytest

from tests.support import run_python

WILD = """
import jax, numpy as np, jaxsched
from jaxsched import kernels, problems
from jaxsched.variation import sequences
from tests.algorithms.test_auto import walked
from tests.problems.flexible.shops import random_shop

random = np.random.default_rng(0)

def wild(length):
    shape = 60, length
    kinds = [random.integers(-2**31, 2**31, shape), random.integers(-3, 12, shape), random.integers(0, 2, shape)]
    return np.concatenate([*kinds, np.arange(-2, 10).repeat(length).reshape(-1, length)]).astype(np.int32)

@kernels.kernel
def stray(row, out, work):
    out[0] = row[row[0]]

try:
    jax.jit(lambda row: kernels.call(stray, row, outputs=row))(np.int32([5])).block_until_ready()
except Exception:
    print("checks are on")

shops = [jaxsched.load(f"example:{name}") for name in problems.NAMES[1:]]
shops += [jaxsched.generate("hoist"), random_shop(0, 9, 9, 3, setups=True, calendar=True)]
for problem in shops:
    genomes = type(problem.genes)(*(wild(gene.length) for gene in problem.genes))
    for decoder in problem.model.decoders:
        jax.block_until_ready(jax.jit(jaxsched.decode)(problem.with_decoder(decoder), genomes))
    if problem.name == "flexible":
        jax.block_until_ready(walked(problem.with_decoder("append"), genomes, np.full(192, 50, np.int32)))
a, b = wild(70), wild(70)[::-1]
jax.block_until_ready(jax.vmap(sequences.pox, (0, 0, None))(a, b, np.arange(9) % 2 == 0))
jax.block_until_ready(jax.vmap(sequences.pmx)(a, b, a[:, 0], b[:, 0]))
print("safe")
"""


@pytest.mark.slow
def test_kernels_stay_in_bounds_on_any_genes():
    assert run_python(WILD, NUMBA_BOUNDSCHECK="1").splitlines() == ["checks are on", "safe"]
