import itertools

import numpy as np
import pytest

from jaxsched import InputError
from jaxsched.studies import arrays

SIZES = [(factors, resolution) for factors in range(3, 12) for resolution in range(3, min(factors, 5) + 1)]


@pytest.mark.parametrize("name", arrays.ARRAYS)
def test_any_two_columns_hold_every_pair_of_levels_equally_often(name):
    for a, b in itertools.combinations(arrays.orthogonal(name).T, 2):
        pairs, counts = np.unique([a, b], axis=1, return_counts=True)
        assert (pairs.shape[1], len(set(counts))) == ((a.max() + 1) * (b.max() + 1), 1)


def test_designs_are_those_that_stored_studies_got_from_pydoe():
    pydoe = pytest.importorskip("pydoe", minversion="1.8")
    for name in arrays.ARRAYS:
        np.testing.assert_array_equal(arrays.orthogonal(name), pydoe.get_orthogonal_array(name))
    for size in SIZES:
        np.testing.assert_array_equal(arrays.fraction(*size), pydoe.fracfact_by_res(*size) > 0)


@pytest.mark.parametrize(("factors", "resolution"), [(5, 2), (300, 9)])
def test_a_fraction_that_is_out_of_reach(factors, resolution):
    with pytest.raises(InputError, match="resolution"):
        arrays.fraction(factors, resolution)
