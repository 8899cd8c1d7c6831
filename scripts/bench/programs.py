"""The pure JAX programs that a GPU runs: their sequential steps and memory, and their speed on the device at hand.

A row is one generation of 1,000 members. `random` only draws genomes and decodes them.
"""

import functools
from collections.abc import Iterator
from typing import Any
from unittest import mock

import jax
import pandas as pd
from harness import hardware, parser, side_by_side
from loops import loops

import jaxsched
from jaxsched import algorithms, draws, kernels, tiles
from jaxsched.engine import budget, generations

SHOP = "flexible", {"jobs": 20, "operations": 12, "machines": 15}
INSTANCES = {
    "pickup": {"jobs": 100},
    "dual-resource": {"jobs": 20, "operations": 12, "machines": 15},
    "serial-batch": {"batches": 40, "jobs": 240},
    "assembly": {"products": 15, "machines": 15, "vehicles": 10},
    "hoist": {},
}
GENERAL = ["nsga2", "nsga3", "spea2", "nsga", "moead"]
MODELS = ["mheda", "gradient-eda", "mimic", "comit", "boa"]
OWN = {"pickup": "espea", "dual-resource": "iavoa", "serial-batch": "nima", "assembly": "heda-vns"}


def cases() -> Iterator[tuple[str, jaxsched.Problem, str, dict[str, Any]]]:
    posed = {name: jaxsched.generate(name, **size) for name, size in (SHOP, *INSTANCES.items())}
    for name, problem in posed.items():
        for decoder in ["delayed"] if name == "pickup" else problem.model.decoders:
            yield name, problem, "random", {"decoder": decoder}
    yield "strict hoist", jaxsched.generate("hoist", mode="strict", jobs=5, tanks=5), "random", {}
    yield from (("flexible", posed["flexible"], name, {}) for name in GENERAL)
    yield "flexible", posed["flexible"], "moead", {"batched": True}
    yield from (("hoist", posed["hoist"], name, {}) for name in MODELS)
    yield from ((problem, posed[problem], name, {}) for problem, name in OWN.items())


def step(problem: jaxsched.Problem, method: Any, state: Any) -> Any:
    clock = budget.Clock(jax.numpy.int32(1), jax.numpy.float32(0))
    return method.step(problem, state, draws.as_key(draws.seed_words(1)), clock)


def measure(problem: jaxsched.Problem, name: str, settings: dict[str, Any], timed: bool) -> dict[str, Any]:
    problem, method = algorithms.prepare(problem, name, settings | {"population": 1000})
    inputs = jax.device_put((problem, method.as_arrays()))
    first = generations.program(lambda problem, method: method.init(problem, draws.as_key(draws.seed_words(0)))[0])
    traced = generations.program(step).trace(*inputs, first.eval_shape(*inputs))
    program, counted = traced.lower().compile(), loops(traced.jaxpr)
    memory = program.memory_analysis()
    held = memory.argument_size_in_bytes + memory.temp_size_in_bytes + memory.output_size_in_bytes
    row = {"steps": counted.steps, "open loops": counted.open, "MiB": held / 2**20}
    if timed:
        row["ms"] = 1000 * side_by_side({name: functools.partial(program, *inputs, first(*inputs))}, rounds=3)[name]
    return row


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--untimed", action="store_true", help="only count")
    timed, rows = not arguments.parse_args().untimed, []
    with kernels.switched(False), mock.patch.object(tiles, "CACHE_TILE", tiles.DEVICE_TILE):
        for shop, problem, name, settings in cases():
            label = " ".join([name, *(f"{key}={value}" for key, value in settings.items())])
            named = {"problem": shop, "genes": problem.genes[0].length, "algorithm": label}
            rows.append(named | measure(problem, name, settings, timed))
    print(hardware())
    print(pd.DataFrame(rows).round(1).to_string(index=False))


if __name__ == "__main__":
    main()
