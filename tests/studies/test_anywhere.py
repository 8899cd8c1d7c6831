"""A study gives the same runs.csv, times aside, however and wherever it is run."""

import ipaddress
import os
import re
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from jaxsched import studies
from jaxsched.studies import host
from tests.support import run_python

pytestmark = pytest.mark.slow

STUDY = {"instances": ["example:flexible"], "algorithms": ["nsga2"], "seeds": 6, "evaluations": 2000}
STUDY |= {"set": {"population": 14}, "design": {"factors": {"mutation_rate": [0.2, 0.5, 0.9]}, "confirm": 2}}
RUNS = 18 + 4
START = "from jaxsched.cli import startup; startup.keep_compiled_programs(); from jaxsched import studies\n"


def files(out):
    names = ("runs", "fronts", "convergence", "confirmation", "effects")
    return [pd.read_csv(out / f"{n}.csv", dtype=str).drop(columns="seconds", errors="ignore").to_csv() for n in names]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    out = tmp_path_factory.mktemp("plain")
    studies.run(STUDY, out)
    return files(out)


def test_killed_and_resumed(plain, tmp_path):
    die = "lambda ended, total: ended >= 5 and os.kill(os.getpid(), signal.SIGKILL)"
    code = f"{START}import os, signal\nstudies.run({STUDY}, {str(tmp_path)!r}, lanes=1, progress={die})"
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    assert not (tmp_path / "runs.csv").exists()
    assert studies.run(STUDY, tmp_path).made == RUNS - 5
    assert files(tmp_path) == plain


def test_interrupted_and_resumed(plain, tmp_path):
    def interrupt(ended, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        studies.run(STUDY, tmp_path, lanes=1, progress=interrupt)
    assert studies.run(STUDY, tmp_path).made == RUNS - 1
    assert files(tmp_path) == plain


def test_lanes_compile_under_xlas_own_settings(tmp_path):
    """IAVOA draws from a long chain of keys, which LLVM must not follow back to its start."""
    shop = "jaxsched.generate('dual-resource', jobs=20, operations=12, machines=15)"
    study = f"{{'instances': [{shop}], 'algorithms': ['iavoa'], 'seeds': 4, 'generations': 2}}"
    code = "import signal; signal.alarm(120)\nimport jaxsched; from jaxsched import studies\n"
    code += f"print(studies.run({study}, {str(tmp_path)!r}, lanes=4).made)"
    assert run_python(code, XLA_FLAGS="").strip() == "4"


def test_on_several_devices(plain, tmp_path):
    watch = (
        "from jaxsched.studies import lanes\nused, checked = set(), lanes._checked\n"
        "lanes._checked = lambda *given: used.update(given[1].archive.values.devices()) or checked(*given)\n"
    )
    code = f"{START}{watch}studies.run({STUDY}, {str(tmp_path)!r})\nprint(len(used))"
    assert run_python(code, JAX_NUM_CPU_DEVICES="2").strip() == "2"
    assert files(tmp_path) == plain


def test_on_two_private_ray_workers_of_which_one_is_killed(plain, tmp_path, monkeypatch):
    ray = pytest.importorskip("ray")
    psutil = pytest.importorskip("psutil")  # Ray bundles it
    monkeypatch.setattr(host, "cores", lambda: 2)
    earlier, killed, commands, addresses = set(psutil.Process().children(recursive=True)), [], [], set()

    def ours():
        started = set(psutil.Process().children(recursive=True)) - earlier
        return [process for process in started if process.status() != psutil.STATUS_ZOMBIE]

    def kill_a_busy_worker(ended, total):
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            for process in ours():
                if not killed and re.match(r"ray::\S*_work\b", " ".join(process.cmdline())):
                    os.kill(process.pid, signal.SIGKILL)
                    killed.append(process.pid)
        if ended == RUNS:
            commands.extend(" ".join(process.cmdline()) for process in ours())
            links = [link for process in ours() for link in process.net_connections()]
            addresses.update(
                end.ip.removeprefix("::ffff:") for link in links for end in (link.laddr, link.raddr) if end
            )

    found = studies.run(STUDY, tmp_path, ray="local", lanes=1, progress=kill_a_busy_worker)
    assert len(killed) == 1 and found.made == RUNS
    assert files(tmp_path) == plain
    assert addresses and all(ipaddress.ip_address(address).is_loopback for address in addresses)
    assert any("raylet" in command for command in commands)
    assert not any("dashboard.py" in command for command in commands)
    assert not ray.is_initialized()
