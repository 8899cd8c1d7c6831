"""The serial-batch problem: the decoder against C, and NIMA's time and setup gap."""

import statistics
import time

import jax
import numpy as np
from harness import c_rival, hardware, parser, side_by_side

import jaxsched
from jaxsched.instances.generators.serial_batch import GROUPS
from jaxsched.solving import lower_bounds


def mill(group: tuple[int, int], number: int = 0) -> jaxsched.Problem:
    return jaxsched.generate("serial-batch", batches=group[0], jobs=group[1], seed=number)


def decoder(group: tuple[int, int], count: int) -> None:
    problem, rival = mill(group), c_rival("serial_batch.c")
    genomes, own = problem.sample(jax.random.key(0), count), problem.data.batches
    sequences, values = np.asarray(genomes.sequence), np.empty((count, 2), np.int32)
    sizes = count, group[0], len(own.setup) - 1, own.latest.shape[1], int(own.opens)
    arrays = own.family, own.release, own.length, own.latest, own.setup, sequences, values
    seconds = side_by_side({"ours": lambda: jaxsched.evaluate(problem, genomes), "C": lambda: rival(*sizes, *arrays)})
    np.testing.assert_array_equal(jaxsched.evaluate(problem, genomes), values)
    ours, c = (count / seconds[name] / 1e6 for name in ("ours", "C"))
    print(f"{group!s:>12} {ours:10.2f} {c:10.2f} {ours / c:7.2f}")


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
    quick = arguments.parse_args().quick
    groups = GROUPS[-1:] if quick else GROUPS
    print(hardware())

    print("\nMillions of evaluations a second; the target is 1.5 times C on one core")
    print(f"{'batches, jobs':>12} {'jaxsched':>9} {'C':>10} {'ratio':>7}")
    for group in groups[::4]:
        decoder(group, 20_000 if quick else 100_000)

    print("\nNIMA, 800,100 evaluations; the targets are under 3 s, and a mean least setup time within 1.7%")
    print(f"{'batches, jobs':>12} {'slowest s':>9} {'setup':>10} {'exact':>10} {'gap %':>7}")
    for group in groups:
        nima(group, 2 if quick else 20)


if __name__ == "__main__":
    main()
