"""Assembly decoding against a plain C loop on one core, and the time of a paper-sized HEDA-VNS run."""

import functools
from collections.abc import Callable

import numpy as np
from harness import c_rival, hardware, parser, side_by_side
from ratios import against_c, filling, growth

import jaxsched

SIZES = ((2, 3, 2), (6, 6, 4), (10, 10, 8), (15, 15, 10))  # products, machines, vehicles


def in_c(decode: Callable[..., None], problem: jaxsched.Problem, *genomes: np.ndarray) -> Callable[[], np.ndarray]:
    plant, rates, values = problem.data, problem.data.rates, np.empty((len(genomes[0]), 2), np.int32)
    sizes = (len(plant.mass), len(plant.assembly), int(plant.vehicles), *plant.time.shape, plant.machine.shape[1])
    shop = plant.first, plant.options, plant.machine, plant.time, plant.release
    rest = plant.product, plant.mass, plant.travel, plant.assembly, rates.processing, rates.trip
    constants = [plant.capacity, plant.return_time, plant.turn_offs, plant.switch_spacing, plant.long_gap]
    constants += [rates.idle, rates.release, rates.assembly, rates.switch, rates.cargo]
    return filling(values, decode, len(values), *sizes, *shop, *rest, constants, *genomes)


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--quick", action="store_true", help="two sizes, few genomes and a short run")
    arguments.add_argument("--decoder", action="store_true", help="only the decoder: against C, and its growth")
    given = arguments.parse_args()
    plants = {
        f"{products}_{machines}_{vehicles}": jaxsched.generate(
            "assembly", products=products, machines=machines, vehicles=vehicles
        )
        for products, machines, vehicles in (SIZES[1::2] if given.quick else SIZES)
    }
    print(hardware())
    against_c(plants, functools.partial(in_c, c_rival("assembly.c")), 10_000 if given.quick else 50_000, target=3)
    growth(*(jaxsched.generate("assembly", jobs=jobs, machines=10, vehicles=8) for jobs in (50, 500)))
    if given.decoder:
        return

    print("\nSeconds of a warm run of heda-vns")
    for name, plant in plants.items():
        run = functools.partial(jaxsched.solve, plant, "heda-vns", generations=10 if given.quick else 200)
        print(f"{name:>12} {side_by_side({'run': run}, rounds=1)['run']:7.2f}")


if __name__ == "__main__":
    main()
