"""Hoist lines: buffered decoding against a plain C loop on one core, strict decoding, and a whole MHEDA run."""

import functools
from pathlib import Path

import jax
import numpy as np
from harness import c_rival, hardware, parser, side_by_side

import jaxsched


def row(what: str, result: str, target: str, met: bool) -> None:
    print(f"{what:34}{result:48}{target:20}{'met' if met else 'MISSED'}")


def buffered(file: Path, count: int, rounds: int) -> None:
    problem, decode = jaxsched.generate("hoist", base=file), c_rival("hoist.c")
    genomes, line = problem.sample(jax.random.key(0), count), problem.data
    values = np.empty((count, 2), np.int32)
    sizes = count, len(line.first) - 1, len(line.position), len(line.home), *line.machine.shape
    motion = line.load_position, line.empty_pace, line.loaded_pace, line.lift_time + line.drop_time
    arrays = line.first, line.machine, line.least, line.position, line.home, *jax.device_get(genomes), values
    ours = functools.partial(jaxsched.evaluate, problem, genomes)
    seconds = side_by_side({"ours": ours, "c": lambda: decode(*sizes, *map(int, motion), *arrays)}, rounds)
    np.testing.assert_array_equal(ours(), values)
    ratio = seconds["c"] / seconds["ours"]
    result = f"{count / seconds['ours']:,.0f}/s, C {count / seconds['c']:,.0f}/s: {ratio:.2f}x"
    row(f"buffered, {file.stem}, {count:,} genomes", result, "1.5x", ratio >= 1.5)


def strict(count: int, rounds: int) -> None:
    problem = jaxsched.generate("hoist", jobs=10, tanks=10, mode="strict")
    genomes = problem.sample(jax.random.key(0), count)
    rate = count / side_by_side({"ours": lambda: jaxsched.evaluate(problem, genomes)}, rounds)["ours"]
    row("strict, 10 jobs x 10 tanks", f"{rate:,.0f}/s", "10,000/s", rate >= 10_000)


def mheda(file: Path, rounds: int) -> None:
    solve = functools.partial(jaxsched.solve, jaxsched.generate("hoist", base=file), "mheda")
    evaluations, seconds = solve().run["evaluations"], side_by_side({"ours": solve}, rounds)["ours"]
    row(f"mheda, {file.stem}", f"{seconds:.2f} s warm for {evaluations:,} evaluations", "under 2 s", seconds < 2)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    given = arguments.parse_args()
    rounds = 1 if given.quick else 11
    print(hardware())
    for name in ("la40",) if given.quick else ("ft10", "la40", "swv11"):
        for count in (5_000,) if given.quick else (5_000, 100_000):
            buffered(given.data / "jsp" / f"{name}.txt", count, rounds)
    strict(1_000 if given.quick else 20_000, rounds)
    mheda(given.data / "jsp" / "la40.txt", rounds)


if __name__ == "__main__":
    main()
