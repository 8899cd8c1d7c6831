"""Assembly decoding against a plain C loop on one core, and the time of a paper-sized HEDA-VNS run."""

import functools
from collections.abc import Callable

import jax
import numpy as np
from harness import c_rival, hardware, parser, side_by_side

import jaxsched

SIZES = ((2, 3, 2), (6, 6, 4), (10, 10, 8), (15, 15, 10))  # products, machines, vehicles


def c_evaluate(decode: Callable[..., None], problem: jaxsched.Problem, *genomes: np.ndarray) -> np.ndarray:
    plant, rates, values = problem.data, problem.data.rates, np.empty((len(genomes[0]), 2), np.int32)
    sizes = (len(plant.mass), len(plant.assembly), int(plant.vehicles), *plant.time.shape, plant.machine.shape[1])
    shop = plant.first, plant.options, plant.machine, plant.time, plant.release
    rest = plant.product, plant.mass, plant.travel, plant.assembly, rates.processing, rates.trip
    constants = [plant.capacity, plant.return_time, plant.turn_offs, plant.switch_spacing, plant.long_gap]
    constants += [rates.idle, rates.release, rates.assembly, rates.switch, rates.cargo]
    decode(len(values), *sizes, *shop, *rest, constants, *genomes, values)
    return values


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--quick", action="store_true", help="two sizes, few genomes and a short run")
    quick = arguments.parse_args().quick
    count, generations, decode = 5_000 if quick else 100_000, 10 if quick else 200, c_rival("assembly.c")
    print(hardware())
    print(f"{'size':>9} {'operations':>10} {'C, a second':>12} {'ours':>12} {'ratio':>6} {'heda-vns':>9}")
    for products, machines, vehicles in SIZES[1::2] if quick else SIZES:
        problem = jaxsched.generate("assembly", products=products, machines=machines, vehicles=vehicles)
        genomes = problem.sample(jax.random.key(0), count)
        ours = functools.partial(jaxsched.evaluate, problem, genomes)
        rival = functools.partial(c_evaluate, decode, problem, *jax.device_get(genomes))
        np.testing.assert_array_equal(ours(), rival())
        run = functools.partial(jaxsched.solve, problem, "heda-vns", generations=generations)
        seconds = side_by_side({"C": rival, "ours": ours}) | side_by_side({"run": run}, rounds=1)
        print(
            f"{f'{products}_{machines}_{vehicles}':>9} {len(problem.data.job):>10} {count / seconds['C']:>12,.0f} "
            f"{count / seconds['ours']:>12,.0f} {seconds['C'] / seconds['ours']:>6.2f} {seconds['run']:>7.2f} s"
        )


if __name__ == "__main__":
    main()
