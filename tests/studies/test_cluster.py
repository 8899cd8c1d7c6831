"""Ray by address, against a cluster that another process has started, and that is kept to this machine."""

import ipaddress
import os
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import operators, studies
from jaxsched.studies import cluster
from tests.support import ROOT

ray = pytest.importorskip("ray")
psutil = pytest.importorskip("psutil")  # Ray bundles it
pytestmark = pytest.mark.slow

# The start of `--ray local`, with all its guards. The GPU is only a number in Ray's accounts.
HEAD = """
import functools, sys
from unittest import mock
from jaxsched.cli import startup
from jaxsched.studies import cluster, host

startup.keep_compiled_programs()
host.cores = lambda: 2
with mock.patch.dict("os.environ", cluster._PRIVATE):
    import ray
ray.init = functools.partial(ray.init, num_gpus=1)
with cluster.connected("local"):
    print(ray.get_runtime_context().gcs_address, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def head():
    """The process, and its address. Its workers have the kernels off."""
    environment = os.environ | {"JAXSCHED_KERNELS": "off"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HEAD], cwd=ROOT, env=environment, **pipes) as process:
        address = process.stdout.readline().strip()
        assert ipaddress.ip_address(address.rpartition(":")[0]).is_loopback
        yield process, address


@pytest.fixture(scope="module")
def joined(head):
    """One connection for all tests, so that they share its workers."""

    def refuse(*_):
        raise AssertionError("joining a loopback address looked for a route to the internet")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ray._private.services, "node_ip_address_from_perspective", refuse)
        patch.setenv("RAY_USAGE_STATS_ENABLED", "0")
        with cluster.connected(head[1]):
            yield head[1]


def same(study, address):
    there, here = studies.run(study, ray=address), studies.run(study)
    assert there.failures.empty and there.made == here.made
    pd.testing.assert_frame_equal(there.runs.drop(columns="seconds"), here.runs.drop(columns="seconds"))
    pd.testing.assert_frame_equal(there.convergence, here.convergence)


def test_workers_with_other_kernel_settings_make_the_same_runs(joined):
    same({"instances": ["example:flexible"], "algorithms": ["auto"], "seeds": 2, "evaluations": 3000}, joined)


def test_own_code_needs_no_shared_disk(joined, lab):
    study = lab('"mine.py:Mine", "mine.py:rival"', "set = { shift = 2 }")
    here = studies.run(study)
    run_on = cluster.run_on
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            cluster, "run_on", lambda *given: study.parent.rename(study.parent.with_name("gone")) and run_on(*given)
        )
        there = studies.run(study, ray=joined)
    assert there.failures.empty
    pd.testing.assert_frame_equal(there.fronts, here.fronts)


def test_an_algorithm_of_a_script_keeps_its_parameters(joined):
    class Fixed(jaxsched.Algorithm):
        gene: int = jaxsched.parameter(1, "the only value that it tries", traced=True)

        def init(self, problem, key):
            return jnp.zeros(()), operators.scored(problem, problem.genes._make([jnp.full((1, 1), self.gene)]))

        def step(self, problem, state, key, clock):
            return Fixed.init(self, problem, key)

    problem = jaxsched.define({"x": jaxsched.Choice.of([9])}, lambda data, genome: genome.x, {"x": lambda s: s[0]})
    study = {"instances": [problem], "algorithms": [Fixed], "set": {"gene": 7}, "seeds": 1, "generations": 1}
    assert studies.run(study, ray=joined).runs.best_x.tolist() == [7]


def test_cpu_work_holds_no_gpu_and_timed_runs_do_not_overlap(joined, lab, tmp_path):
    log = tmp_path / "log"
    timed = '{ name = "mine.py:clocked", label = "timed", seconds = 0.4 }'
    stored = []
    study = lab(f'"mine.py:clocked", {timed}', f"set = {{ log = '{log}' }}")
    studies.run(study, ray=joined, progress=lambda ended, total: stored.append(ended))
    runs = pd.read_csv(log, sep=" ", names=["start", "end", "gpus", "platforms", "process"]).sort_values("start")
    assert stored == list(range(1, 9))
    assert set(runs.gpus) == {0} and set(runs.platforms) == {"cpu"}
    assert ((runs.end - runs.start)[4:] >= 0.4).all() and (runs.start.to_numpy()[4:] >= runs.end.cummax()[3:-1]).all()

    # A worker that has been confined to the CPU never gets a GPU's task.
    assert ray.get(ray.remote(num_gpus=1)(lambda: os.getpid()).remote()) not in set(runs.process)


def test_the_cluster_and_its_user_stay_on_loopback(head, joined):
    processes = [psutil.Process(), psutil.Process(head[0].pid), *psutil.Process(head[0].pid).children(recursive=True)]
    alive = [process for process in processes if process.status() != psutil.STATUS_ZOMBIE]
    ends = [end for process in alive for link in process.net_connections() for end in (link.laddr, link.raddr) if end]
    assert ends and np.all([ipaddress.ip_address(end.ip.removeprefix("::ffff:")).is_loopback for end in ends])
    assert not any("dashboard.py" in " ".join(process.cmdline()) for process in alive)
