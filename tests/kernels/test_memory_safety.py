"""With numba's bounds checks on, a stray index makes a kernel fail. None may, whatever integers it is given."""

import ast

import pytest

from tests.support import ROOT, run_python

WILD = """
import dataclasses, jax, numpy as np, jaxsched
from jaxsched import algorithms, draws, kernels, models, problems, selection
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from jaxsched.models import inversions
from jaxsched.variation import sequences
from tests.algorithms.test_job_shop import Routes
from tests.algorithms.test_single_machine import OneMachine
from tests.problems.shop.cases import RULES, drawn

random = np.random.default_rng(0)

def wild(length):
    shape = 60, length
    kinds = [random.integers(-2**31, 2**31, shape), random.integers(-3, 12, shape), random.integers(0, 2, shape)]
    return np.concatenate([*kinds, np.arange(-2, 10).repeat(length).reshape(-1, length)]).astype(np.int32)

def wild_genomes(problem):
    return type(problem.genes)(*(wild(gene.length) for gene in problem.genes))

def run(function, *arguments):
    jax.block_until_ready(jax.jit(function)(*arguments))

@kernels.kernel
def stray(row, out, work):
    out[0] = row[row[0]]

try:
    run(lambda row: kernels.call(stray, row, outputs=row), np.int32([5]))
except Exception:
    print("checks-are-on")

examples = {name: jaxsched.load(f"example:{name}") for name in problems.NAMES}
others = [jaxsched.generate("hoist", mode=mode) for mode in ("buffered", "strict")]
lines = [jaxsched.generate("flow-shop", jobs=7, mode=mode, due_dates=True) for mode in ("no-wait", "blocking")]
for problem in [*examples.values(), *others, *lines, drawn(0, RULES, jobs=5)]:
    for decoder in problem.model.decoders:
        run(jaxsched.decode, problem.with_decoder(decoder), wild_genomes(problem))

# The searches on the host are given no genes, so real runs test them.
machines = [OneMachine(0, jobs).posed("total_tardiness") for jobs in (1, 2, 30)]
routed = [Routes(0, *size).posed("total_tardiness") for size in ((1, 2, 2), (20, 6, 5))]
for problem in [examples["flow-shop"], *lines, jaxsched.load("example:flexible", "makespan"), *machines, *routed]:
    jaxsched.solve(problem, evaluations=20_000)

for name, algorithm, settings in [
    ("pickup", "espea", {"choice_crossover": "uniform"}),
    ("pickup", "comit", {}),
    ("serial-batch", "nima", {"period": 1}),
    ("serial-batch", "auto", {}),
]:
    problem, method = algorithms.prepare(examples[name], algorithm, settings | {"population": 192})
    inputs = dataclasses.replace(problem, known=wild_genomes(problem)), method.as_arrays(), draws.seed_words(0)
    jax.block_until_ready(advance(*inputs, begin(*inputs), Budget(generations=3).limits()))

a, b = wild(70), wild(70)[::-1]
run(jax.vmap(sequences.pox, (0, 0, None)), a, b, np.arange(9) % 2 == 0)
run(jax.vmap(sequences.pmx), a, b, a[:, 0], b[:, 0])
run(jax.vmap(inversions.inversions), a, a[:, 0] != 0)
run(jax.vmap(inversions.from_inversions), a)
for objectives in (1, 2, 3):
    for keep in (selection.nsga2, selection.nsga3, selection.spea2):
        run(jax.vmap(lambda values: keep(values, 9)), wild(20 * objectives).reshape(-1, 20, objectives))
print(*{f"{loop.__module__.rpartition('.')[2]}.{loop.__name__}" for loop, _ in kernels.bridge._targets})
"""


def kernels_called_from_jax():
    """A kernel that is neither called by its name nor run on NumPy arrays is one that is handed to the bridge."""
    files = [file for folder in ("jaxsched", "algorithms") for file in (ROOT / folder).rglob("*.py")]
    nodes = [(file.stem, node) for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    calls = [node for _, node in nodes if isinstance(node, ast.Call)]
    on_host = [call.args[0] for call in calls if ast.unparse(call.func) in ("direct.run", "direct.Call")]
    called = {ast.unparse(name).rpartition(".")[2] for name in [*(call.func for call in calls), *on_host]}
    return {
        f"{module}.{node.name}"
        for module, node in nodes
        if isinstance(node, ast.FunctionDef) and module not in ("ffi", "direct") and node.name not in called
        if "kernel" in map(ast.unparse, node.decorator_list)
    }


@pytest.mark.slow
def test_every_kernel_stays_in_bounds_on_any_integers():
    checks, *tried = run_python(WILD, NUMBA_BOUNDSCHECK="1").split()
    assert checks == "checks-are-on"
    assert len(kernels_called_from_jax()) > 10
    assert kernels_called_from_jax() - set(tried) == set()
