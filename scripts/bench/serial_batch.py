"""The serial-batch problem: the decoder against C, and NIMA's time and setup gap."""

import functools
import statistics
import time
from collections.abc import Callable

import numpy as np
from harness import c_rival, hardware, parser
from ratios import against_c, filling, growth

import jaxsched
from jaxsched.instances.generators.serial_batch import GROUPS
from jaxsched.solving import lower_bounds


def mill(group: tuple[int, int], number: int = 0) -> jaxsched.Problem:
    return jaxsched.generate("serial-batch", batches=group[0], jobs=group[1], seed=number)


def in_c(decode: Callable[..., None], problem: jaxsched.Problem, sequences: np.ndarray) -> Callable[[], np.ndarray]:
    own, values = problem.data.batches, np.empty((len(sequences), 2), np.int32)
    sizes = *sequences.shape, len(own.setup) - 1, own.latest.shape[1], int(own.opens)
    return filling(values, decode, *sizes, own.family, own.release, own.length, own.latest, own.setup, sequences)


def nima(group: tuple[int, int], instances: int) -> None:
    jaxsched.solve(mill(group), "nima", generations=1)  # compiles
    found, least, seconds = [], [], []
    for number in range(instances):
        problem, before = mill(group, number), time.perf_counter()
        result = jaxsched.solve(problem, "nima", seed=number)
        seconds.append(time.perf_counter() - before)
        found.append(result.front["setup_time"].min())
        least.append(lower_bounds(problem)[0])  # Held-Karp, which is exact for these setups
    ours, exact = statistics.fmean(found), statistics.fmean(least)
    print(f"{group!s:>12} {max(seconds):10.2f} {ours:10.1f} {exact:10.1f} {100 * (ours / exact - 1):7.2f}")


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--quick", action="store_true", help="one group and few instances")
    arguments.add_argument("--decoder", action="store_true", help="only the decoder: against C, and its growth")
    given = arguments.parse_args()
    quick = given.quick
    groups = GROUPS[-1:] if quick else GROUPS
    print(hardware())

    mills = {f"{group[0]} batches": mill(group) for group in groups[::4]}
    against_c(mills, functools.partial(in_c, c_rival("serial_batch.c")), 20_000 if quick else 100_000, target=3)
    growth(mill((40, 200)), mill((400, 2_000)))
    if given.decoder:
        return

    print("\nNIMA, 800,100 evaluations; the targets are under 3 s, and a mean least setup time within 1.7%")
    print(f"{'batches, jobs':>12} {'slowest s':>9} {'setup':>10} {'exact':>10} {'gap %':>7}")
    for group in groups:
        nima(group, 2 if quick else 20)


if __name__ == "__main__":
    main()
