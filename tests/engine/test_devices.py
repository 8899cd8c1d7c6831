"""Choosing a device. Where a GPU is needed, the CPU stands in for it."""

import jax
import pytest

import jaxsched
from jaxsched import algorithms, draws
from jaxsched.cli.speed import verdict
from jaxsched.engine import memory
from jaxsched.engine.generations import begin
from jaxsched.kernels import bridge, platforms

RUN = {"generations": 4, "seed": 5, "population": 24}
TIMING = "speed", "example:flexible", "--seconds", 0, "--populations"


@pytest.fixture
def problem():
    return jaxsched.load("example:flexible")


@pytest.fixture
def no_gpu(monkeypatch):
    cpus = jax.devices("cpu")
    monkeypatch.setattr(platforms, "devices", lambda platform=None: [] if platform == "gpu" else cpus)


@pytest.fixture
def a_gpu(monkeypatch):
    cpus = jax.devices("cpu")
    monkeypatch.setattr(platforms, "devices", lambda platform=None: cpus)


def test_the_cpu_is_chosen_where_the_default_is_a_gpu(problem, monkeypatch):
    plain = jaxsched.solve(problem, "nsga2", **RUN)
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    chosen = jaxsched.solve(problem, "nsga2", device="cpu", **RUN)
    assert chosen.front.equals(plain.front)
    assert (chosen.run["device"], chosen.run["kernels"]) == ("cpu", True)


@pytest.mark.parametrize(("device", "message"), [("gpu", "JAX finds no GPU"), ("cuda", "must be cpu or gpu")])
def test_a_device_that_is_not_there_is_refused_before_any_work(device, message, problem, no_gpu, cli, tmp_path):
    code, _, error = cli("solve", "example:flexible", "--device", device, "--out", tmp_path / "plan")
    assert code == 2 and message in error
    assert not (tmp_path / "plan").exists()
    with pytest.raises(jaxsched.InputError, match=message):
        jaxsched.start(problem, "nsga2", device=device)


def test_a_method_for_the_cpu_is_refused_a_gpu(problem, a_gpu, cli):
    with pytest.raises(jaxsched.InputError, match="auto runs only on the CPU"):
        jaxsched.solve(problem, device="gpu")
    code, _, error = cli(*TIMING, 24, "--algorithm", "auto")
    assert code == 2 and "auto runs only on the CPU" in error


@pytest.mark.parametrize("name", ["flexible", "flow-shop"])
def test_no_cpu_kernel_is_built_for_a_gpu(name, monkeypatch):
    problem, method = algorithms.prepare(jaxsched.load(f"example:{name}"), "nsga2", {"population": 7})
    monkeypatch.setattr(bridge, "_bridge_works", lambda: pytest.fail("the probe was built"))
    with jax.default_device("gpu"):
        traced = begin.trace(problem, method.as_arrays(), draws.seed_words(0))
    assert "ffi_call" not in str(traced.jaxpr)


def test_speed_times_the_cpu_alone_without_a_gpu(no_gpu, cli):
    code, output, _ = cli(*TIMING, 24)
    _, header, row, note = output.splitlines()
    assert code == 0 and header.split() == ["population", "CPU"]
    assert row.split()[0] == "24" and "JAX finds no GPU" in note


def test_speed_times_both_and_passes_over_what_does_not_fit(a_gpu, cli, monkeypatch):
    monkeypatch.setattr(memory, "device_bytes", lambda: 2**28)
    code, output, error = cli(*TIMING, "10000000,24")
    _, header, small, large, last = output.splitlines()
    assert code == 0 and header.split() == ["population", "CPU", "GPU"]
    assert "-" not in small and large.split() == ["10,000,000", "-", "-"]
    assert last.startswith("The GPU wins") and "this run needs about" in error


@pytest.mark.parametrize(
    ("gpu", "expected"),
    [
        ([1, 9, 9], "from a population of 100."),
        ([1, 9, None], "from a population of 100."),
        ([1, 1, 1], "at none"),
        ([9, 1, 9], "only at these populations: 10; 1,000."),
    ],
)
def test_the_population_from_which_the_gpu_wins(gpu, expected):
    assert expected in verdict({size: {"cpu": 5, "gpu": rate} for size, rate in zip((10, 100, 1000), gpu, strict=True)})
