"""Evaluations a second of both dual-resource decoders, against plain C loops on one core."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from harness import c_rival, hardware, parser
from ratios import against_c, filling

import jaxsched
from jaxsched.algorithms.papers.he2022.iavoa_assignment import repaired

BASES = {
    "DMK01": "fjsp/brandimarte/mk01.fjs",
    "DMK10": "fjsp/brandimarte/mk10.fjs",
    "DMK15": "fjsp/brandimarte/mk15.fjs",
    "DDP18": "fjsp/dauzere/18a.fjs",
}


def in_c(decoder: Callable[..., None], problem: jaxsched.Problem, *genomes: np.ndarray) -> Callable[[], np.ndarray]:
    shop, values = problem.data, np.empty((len(genomes[0]), 2), np.int32)
    sizes = len(values), len(shop.release), len(shop.transfers), len(shop.crew.shortest), *shop.pairs.time.shape
    tables = (
        shop.first,
        shop.release,
        shop.due,
        shop.pairs.machine,
        shop.pairs.worker,
        shop.pairs.time,
        shop.pairs.fastest,
    )
    move = np.pad(shop.transfers, ((0, 1), (0, 0)))
    return filling(values, decoder, *sizes, *tables, move, *genomes)


def repaired_sample(problem: jaxsched.Problem, count: int) -> Any:
    """So that the C loops never guess their one branch wrong."""
    return jax.jit(jax.vmap(repaired, (None, 0)))(problem.data.pairs, problem.sample(jax.random.key(0), count))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--quick", action="store_true", help="one instance and a small population")
    given = arguments.parse_args()
    print(hardware())
    names = ["DMK10"] if given.quick else BASES
    shops = {name: jaxsched.generate("dual-resource", base=given.data / BASES[name]) for name in names}
    for decoder in ("append", "insertion"):
        print(f"\n{decoder}", end="")
        problems = {name: shop.with_decoder(decoder) for name, shop in shops.items()}
        rival = functools.partial(in_c, c_rival("dual_resource.c", decoder))
        against_c(problems, rival, 10_000 if given.quick else 50_000, target=3, sample=repaired_sample)


if __name__ == "__main__":
    main()
