"""Caches only save time. A solve gives the same front whatever state they are in."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from jaxsched.engine.stopwatch import BUILDING
from tests.support import copy_of_package

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="uses XDG folders and ulimit")]
SOLVE = "solve example:serial-batch --algorithm random --generations 1 --json"


def start(cache, limit="", folder=None):
    """`cache` holds the caches of both XLA and numba, which otherwise keeps its own beside the source."""
    places = {"XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": str(cache / "numba")}
    command = ["sh", "-c", f'{limit} exec "$0" -m jaxsched {SOLVE}', sys.executable]
    return subprocess.Popen(command, env=os.environ | places, cwd=folder, stdout=-1, stderr=-1, text=True)


def front(process):
    output, errors = process.communicate(timeout=300)
    assert (process.returncode, errors.removeprefix(f"note: {BUILDING}\n")) == (0, "")
    assert json.loads(output)["kernels"]
    return json.loads(output)["front"]


def entries(cache):
    return {path: path.read_bytes() for path in cache.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that two solves filled at once, and their fronts."""
    cache = tmp_path_factory.mktemp("cache")
    return cache, [front(process) for process in [start(cache), start(cache)]]


def test_two_solves_at_once_agree_and_leave_a_cache_that_works(filled):
    cache, (first, second) = filled
    assert first == second == front(start(cache))
    assert {".nbi", ".nbc", ""} <= {path.suffix for path in entries(cache)}


def test_a_damaged_cache_is_mended(filled, tmp_path):
    front(start(tmp_path))  # a copy would not do, as JAX's keys depend on where its cache lies
    for number, (path, content) in enumerate(sorted(entries(tmp_path).items())):
        path.write_bytes([b"", content[: len(content) // 2], bytes(len(content))][number % 3])
    damaged = entries(tmp_path)
    assert front(start(tmp_path)) == filled[1][0]
    assert damaged.items() & entries(tmp_path).items() == set()


def test_a_full_disk(filled, tmp_path):
    assert front(start(tmp_path, limit="ulimit -f 2;")) == filled[1][0]
    assert max(map(len, entries(tmp_path).values()), default=0) <= 2048


def test_a_read_only_install_without_a_home(filled, tmp_path):
    """Permissions do not bind root, so files stand where the folders for caches would have to be made."""
    package = copy_of_package(tmp_path)
    for folder in {file.parent for file in package.rglob("*.py")}:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    before = entries(tmp_path)
    assert front(start(tmp_path / "home", folder=tmp_path)) == filled[1][0]
    assert entries(tmp_path) == before
