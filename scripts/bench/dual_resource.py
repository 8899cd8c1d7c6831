"""Evaluations a second of both dual-resource decoders, against plain C loops on one core."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from harness import c_rival, hardware, parser, side_by_side

import jaxsched
from jaxsched.problems.dual_resource.decoder import repaired

BASES = {
    "DMK01": "fjsp/brandimarte/mk01.fjs",
    "DMK10": "fjsp/brandimarte/mk10.fjs",
    "DMK15": "fjsp/brandimarte/mk15.fjs",
    "DDP18": "fjsp/dauzere/18a.fjs",
}


def in_c(decoder: Callable[..., None], problem: jaxsched.Problem, genomes: Any) -> Callable[[], np.ndarray]:
    shop, arrays = problem.data, jax.device_get(genomes)
    values = np.empty((len(arrays.sequence), 2), np.int32)
    sizes = len(values), len(shop.release), len(shop.move), len(shop.worker_shortest), *shop.time.shape
    tables = shop.first, shop.release, shop.due, shop.machine, shop.worker, shop.time, shop.fastest
    move = np.pad(shop.move, ((0, 1), (0, 0)))

    def run() -> np.ndarray:
        decoder(*sizes, *tables, move, *arrays, values)
        return values

    return run


def processor_seconds(run: Callable[[], Any]) -> float:
    before = time.process_time()
    jax.block_until_ready(run())
    return time.process_time() - before


def compare(name: str, problem: jaxsched.Problem, genomes: Any, decoder: str) -> None:
    problem, count = problem.with_decoder(decoder), len(genomes.sequence)
    contenders = {
        "ours": lambda: jaxsched.evaluate(problem, genomes, ticks=True),
        "c": in_c(c_rival("dual_resource.c", decoder), problem, genomes),
    }
    np.testing.assert_array_equal(*(run() for run in contenders.values()))
    wall = side_by_side(contenders)
    used = {who: min(processor_seconds(run) for _ in range(3)) for who, run in contenders.items()}
    print(
        f"{name:9}{len(problem.data.job):11}  {decoder:10}{count / wall['ours']:12,.0f}{count / wall['c']:12,.0f}"
        f"{wall['c'] / wall['ours']:7.2f}{used['c'] / used['ours']:10.2f}"
    )


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--quick", action="store_true", help="one instance and a small population")
    given = arguments.parse_args()
    print(hardware())
    print(f"{'instance':9}{'operations':>11}  {'decoder':10}{'jaxsched/s':>12}{'C/s':>12}{'ratio':>7}{'per core':>10}")
    for name in ["DMK10"] if given.quick else BASES:
        problem = jaxsched.generate("dual-resource", base=given.data / BASES[name])
        # Repaired genomes, so that the C loops never guess their one branch wrong.
        genomes = jax.jit(jax.vmap(repaired, (None, 0)))(
            problem.data, problem.sample(jax.random.key(0), 5_000 if given.quick else 100_000)
        )
        for decoder in problem.model.decoders:
            compare(name, problem, genomes, decoder)


if __name__ == "__main__":
    main()
