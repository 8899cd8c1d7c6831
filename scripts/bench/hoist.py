"""Hoist lines: buffered decoding against a plain C loop on one core, strict decoding, and a whole MHEDA run."""

import functools
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
from harness import c_rival, hardware, parser, side_by_side
from ratios import against_c, filling, growth

import jaxsched


def row(what: str, result: str, target: str, met: bool) -> None:
    print(f"{what:34}{result:48}{target:20}{'met' if met else 'MISSED'}")


def in_c(decode: Callable[..., None], problem: jaxsched.Problem, *genomes: np.ndarray) -> Callable[[], np.ndarray]:
    line, values = problem.data, np.empty((len(genomes[0]), 2), np.int32)
    sizes = len(values), len(line.first) - 1, len(line.position), len(line.home), *line.machine.shape
    motion = map(int, (line.load_position, line.empty_pace, line.loaded_pace, line.lift_time + line.drop_time))
    arrays = line.first, line.machine, line.least, line.position, line.home
    return filling(values, decode, *sizes, *motion, *arrays, *genomes)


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
    arguments.add_argument("--decoder", action="store_true", help="only the decoder: against C, and its growth")
    given = arguments.parse_args()
    rounds = 1 if given.quick else 11
    print(hardware())
    names = ("la40",) if given.quick else ("ft10", "la40", "swv11")
    lines = {name: jaxsched.generate("hoist", base=given.data / "jsp" / f"{name}.txt") for name in names}
    against_c(lines, functools.partial(in_c, c_rival("hoist.c")), 10_000 if given.quick else 100_000, target=3)
    growth(*(jaxsched.generate("hoist", jobs=jobs, tanks=10) for jobs in (20, 200)))
    if given.decoder:
        return
    strict(1_000 if given.quick else 20_000, rounds)
    mheda(given.data / "jsp" / "la40.txt", rounds)


if __name__ == "__main__":
    main()
