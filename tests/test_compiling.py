"""JAX 0.10.2 gets a matrix product wrong for the last of 32,769 rows, unless an option turns its fusion off."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import compiling

ROWS = 32_769
WEIGHTS = np.arange(9, dtype=np.float32).reshape(3, 3)
LOADS = np.random.default_rng(0).integers(1, 20, (ROWS, 3)).astype(np.float32)


def squares(load):
    return jnp.sum((WEIGHTS @ load[:3]) ** 2)


def expected(loads):
    return ((loads @ WEIGHTS.T) ** 2).sum(axis=1)


def test_a_program_compiles_and_multiplies_rightly():
    np.testing.assert_array_equal(compiling.program(jax.vmap(squares))(LOADS), expected(LOADS))


@pytest.mark.parametrize("outer", [lambda call: call, jax.jit])
def test_a_guarded_call_works_inside_the_callers_jit_too(outer):
    scores = jax.jit(jax.vmap(squares))
    np.testing.assert_array_equal(outer(lambda: compiling.call_correctly(scores, LOADS[:5]))(), expected(LOADS[:5]))


def test_evaluate_multiplies_rightly(key):
    problem = jaxsched.generate("flexible", {"squares": lambda s: squares(s.load.astype(jnp.float32))}, jobs=2)
    genomes = problem.sample(key, ROWS)
    loads = np.asarray(jaxsched.decode(problem, genomes).load)[:, :3]
    np.testing.assert_array_equal(jaxsched.evaluate(problem, genomes)[:, 0], expected(loads))
