import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from jaxsched import files, kernels
from jaxsched.kernels import bridge, kernel
from jaxsched.kernels.compiler import fingerprint
from jaxsched.kernels.sorting import order
from tests.support import both_ways, run_python


@kernel
def scaled_sum_loop(row, factor, total, work):
    if factor < 0:
        raise ValueError("refused")
    total[0] = 0
    for value in row:
        total[0] += factor * value


def scaled_sum(row, factor):
    return kernels.call(scaled_sum_loop, row, factor, outputs=factor, nanoseconds=10**4)


def test_nested_vmaps_broadcast_their_unbatched_inputs():
    rows, factors = np.arange(350, dtype=np.int32).reshape(50, 7), np.arange(9, dtype=np.int32)
    totals = jax.jit(jax.vmap(jax.vmap(scaled_sum, (0, None)), (None, 0)))(rows, factors)
    np.testing.assert_array_equal(totals, np.outer(factors, rows.sum(axis=1)))


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_failing_kernel_is_an_error_and_not_a_wrong_answer():
    with pytest.raises(Exception, match="kernel failed"):
        jax.jit(scaled_sum)(np.ones(7, np.int32), np.int32(-1)).block_until_ready()


@pytest.mark.parametrize(
    ("old", "new", "works"),
    [
        (r"(API_MINOR) \d+", r"\1 3", True),
        (r"(API_MINOR) \d+", r"\1 99", True),
        (r"(API_MINOR) \d+", r"\1 2", False),
        (r"(API_MAJOR) \d+", r"\1 1", False),
        (r"(  XLA_FFI_Future\* future;)", r"\1 void* added;", True),
        (r"(  XLA_FFI_Args args;)", r"void* added; \1", False),
        (r"(  int64_t rank;)", r"int added; \1", False),
        (r"(  int64_t rank;)", r"Unheard_Of added; \1", False),
        (r"  _XLA_FFI_API_STRUCT_FIELD\(XLA_FFI_State_Get\);", "", False),
    ],
)
def test_a_later_ffi_is_used_only_if_no_field_has_moved(monkeypatch, tmp_path, recwarn, old, new, works):
    name = "xla/ffi/api/c_api.h"
    header, count = re.subn(old, new, Path(jax.ffi.include_dir(), name).read_text("utf-8"))
    assert count
    files.write(tmp_path / name, header)
    monkeypatch.setattr(jax.ffi, "include_dir", lambda: tmp_path)
    assert bridge._bridge_works.__wrapped__() == works
    assert any("kernels are off" in str(warning.message) for warning in recwarn) != works


@kernel
def unbuildable_loop(row, negated, work):
    negated[0] = row.no_such_field


def test_a_twin_that_numba_cannot_build_gives_way_to_its_definition():
    with pytest.warns(RuntimeWarning, match="runs slower"):
        assert jax.jit(lambda row: kernels.twinned(jnp.negative, unbuildable_loop, row))(np.arange(2))[1] == -1


def test_kernels_are_on():
    assert kernels.available()


SCALES = (0.5, 2)


@kernel
def scaled(value):
    return SCALES[0] * value


def test_a_changed_constant_changes_the_fingerprint(monkeypatch):
    before = fingerprint(scaled)
    monkeypatch.setitem(globals(), "SCALES", (0.25, 2))
    assert fingerprint(scaled) != before


def test_the_switch_decides_whether_a_program_holds_kernels():
    keys = np.arange(5, dtype=np.int32)
    assert "@jaxsched_order" in jax.jit(order).lower(keys).as_text()
    with kernels.switched(False):
        assert "@jaxsched_" not in jax.jit(order).lower(keys).as_text()


def test_the_environment_turns_kernels_off_and_importing_changes_no_setting():
    code = (
        "import jax; before = dict(jax.config.values); import jaxsched; jaxsched.solve; "
        "print(jaxsched.kernels.available(), all(jax.config.values[k] == v for k, v in before.items()))"
    )
    assert run_python(code, JAXSCHED_KERNELS="off").split() == ["False", "True"]


@given(arrays(np.int32, 40, elements=st.integers(-3, 3)), arrays(np.int32, 40), arrays(np.float32, 40))
def test_order_is_a_stable_lexicographic_sort(few, many, floats):
    floats = np.where(np.isnan(floats), np.inf, floats)
    np.testing.assert_array_equal(both_ways(order, few, floats, many), np.lexsort((many, floats, few)))


def test_order_tells_64_bit_neighbours_apart():
    keys = np.array([2**62 + 1, -(2**62), 2**62, 0])
    with jax.enable_x64():
        assert both_ways(order, jnp.asarray(keys)).tolist() == [1, 3, 2, 0]
