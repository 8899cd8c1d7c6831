import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from numba.core import event

from jaxsched.kernels import direct, inline, kernel


class Table(NamedTuple):
    cells: np.ndarray
    extra: np.ndarray | None
    scale: float
    negate: bool


@inline
def extra_of(extra, row):
    if extra is None:
        return 0
    return extra[row]


@kernel
def row_sums(table, shift, sums):
    for row in range(len(sums)):
        total = shift + extra_of(table.extra, row)
        for column in range(table.cells.shape[1]):
            total += table.cells[row, column]
        sums[row] = total * (-table.scale if table.negate else table.scale)
    return -len(sums)


def test_one_build_serves_every_size_on_every_thread():
    extra = np.arange(50, dtype=np.uint8)
    tables = [Table(np.arange(n * 3, dtype=np.int32).reshape(n, 3), extra, 0.5, n == 7) for n in (0, 1, 7, 50)]
    sums = [np.zeros(len(table.cells)) for table in tables]
    direct.Call(row_sums, tables[0], 0, sums[0])
    with event.install_recorder("numba:run_pass") as passes:
        calls = [direct.Call(row_sums, table, -(2**40), out) for table, out in zip(tables, sums, strict=True)]
    assert not passes.buffer
    assert direct.side_by_side(calls) == [0, -1, -7, -50]
    for table, out in zip(tables, sums, strict=True):
        expected = (table.cells.sum(axis=1) + extra[: len(out)] - 2**40) * (-0.5 if table.negate else 0.5)
        assert np.array_equal(out, expected)


@pytest.mark.parametrize("bad", [np.zeros((4, 4))[:, 0], "text"])
def test_what_a_kernel_cannot_read_is_refused(bad):
    with pytest.raises(TypeError, match="a kernel takes"):
        direct.run(row_sums, bad)


PROGRAM = """
import numpy as np
from numba.core import event
from jaxsched.kernels import copy, direct, kernel

@kernel
def fill(source, target):
    copy(source, target)

source, target = np.arange(3), np.zeros(3, int)
with event.install_recorder("numba:run_pass") as passes:
    direct.run(fill, source, target)
print(not passes.buffer, target.tolist())
"""


@pytest.mark.slow
def test_machine_code_is_cached_and_a_damaged_cache_is_mended(tmp_path):
    program, cache = tmp_path / "program.py", tmp_path / "cache"
    program.write_text(PROGRAM)

    def output():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
        return subprocess.run([sys.executable, program], env=environment, capture_output=True, text=True).stdout.strip()

    assert output() == "False [0, 1, 2]"
    for path in cache.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert output() == "False [0, 1, 2]"
    assert output() == "True [0, 1, 2]"
