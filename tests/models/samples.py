"""Drawing from a model, and comparing the draws with a distribution that was worked out by enumeration."""

import collections
import functools

import jax
import numpy as np
from scipy import stats

from jaxsched import draws

COUNT = 20_000
KEY = draws.as_key(draws.seed_words(0))


def fitted(model, gene, rows, chosen=None, earlier=None):
    rows = np.asarray(rows, np.int32)
    return jax.jit(model.fit)(gene, rows, np.ones(len(rows), bool) if chosen is None else chosen, earlier)


def drawn(model, gene, fit, count=COUNT):
    rows = np.asarray(jax.jit(functools.partial(model.sample, count=count))(gene, fit, KEY))
    assert rows.dtype == np.int32
    assert not gene.faults(rows)[0].any()
    return rows


def assert_follows(rows, chances):
    """A chi-square test against `chances`, by row. It must also be able to tell them from uniform ones."""
    counts = collections.Counter(map(tuple, rows.tolist()))
    outcomes = sorted((row for row in chances if chances[row] > 0), key=chances.get)
    assert set(counts) <= set(outcomes)
    seen, expected = np.array([[counts[row], chances[row] * len(rows)] for row in outcomes]).T
    np.testing.assert_allclose(expected.sum(), len(rows), rtol=1e-5)
    cells = [0, *range(max(1, int((expected < 5).sum()) + 1), len(seen))]  # the rare outcomes share one
    pooled, wanted = np.add.reduceat(seen, cells), np.add.reduceat(expected, cells)
    assert stats.chisquare(pooled, wanted * len(rows) / wanted.sum()).pvalue > 1e-3
    assert stats.chisquare(seen).pvalue < 1e-9
