"""jaxsched speed"""

import time
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import jaxsched
from jaxsched.cli import options, startup
from jaxsched.cli.options import File, Reading, Settings, reads_file
from jaxsched.errors import InputError, warn

if TYPE_CHECKING:
    from jaxsched.stepping import Stepper

Rates = dict[str, float | None]  # evaluations a second, by device; None where the run does not fit


@reads_file
def speed(
    file: File,
    reading: Reading,
    algorithm: Annotated[str, Option(metavar="NAME", help="One with a population; see jaxsched list.")] = "nsga2",
    settings: Settings = None,
    populations: Annotated[str, Option(metavar="N,N", help="Those to time.")] = "100,1000,10000,100000",
    seconds: Annotated[float, Option(metavar="S", help="The least to time each for, after compiling.")] = 1.0,
) -> None:
    """Time an algorithm on the CPU and the GPU, and show the population from which the GPU wins."""
    startup.start_quickly()
    from jaxsched import algorithms
    from jaxsched.engine.parameters import number
    from jaxsched.kernels import platforms
    from jaxsched.tasks import require_gpu_method

    sizes = sorted({number("each of --populations", size, int, 2, 10**7) for size in populations.split(",")})
    seconds = number("--seconds", seconds, float, 0, 3600)
    problem, chosen = jaxsched.load(file, **reading), options.pairs(settings)
    require_gpu_method(algorithms.prepare(problem, algorithm, chosen)[1], algorithm)
    for size in sizes:
        algorithms.prepare(problem, algorithm, chosen | {"population": size})
    devices = [device for device in platforms.PLATFORMS if platforms.devices(device)]

    print(f"Evaluations a second of {algorithm}:")
    _show("population", *(device.upper() for device in devices))
    measured: dict[int, Rates] = {}
    for size in sizes:
        sized = chosen | {"population": size}
        measured[size] = {device: _rate(problem, algorithm, sized, device, seconds) for device in devices}
        _show(f"{size:,}", *("-" if rate is None else f"{rate:,.0f}" for rate in measured[size].values()))
    print(verdict(measured) if "gpu" in devices else f"Only the CPU was timed, as {platforms.NO_GPU}")


def verdict(measured: dict[int, Rates]) -> str:
    """Populations that either device could not hold do not count."""
    wins = {size: rates["gpu"] > rates["cpu"] for size, rates in measured.items() if rates["gpu"] and rates["cpu"]}
    won = [size for size in wins if wins[size]]
    if not won:
        return "The GPU wins at none of these populations."
    if all(wins[size] for size in wins if size > min(won)):
        return f"The GPU wins from a population of {min(won):,}. Use it with --device gpu."
    return f"The GPU wins only at these populations: {'; '.join(f'{size:,}' for size in won)}."


def _rate(
    problem: "jaxsched.Problem", algorithm: str, settings: dict[str, Any], device: str, seconds: float
) -> float | None:
    try:
        run = jaxsched.start(problem, algorithm, device=device, **settings)
    except InputError as error:
        warn(f"on the {device.upper()}, {error}")
        return None
    run.step(1)
    generations = 1
    while True:
        evaluations, took = _timed(run, generations)
        if took >= seconds or run.done:
            return evaluations / took
        generations *= 2


def _timed(run: "Stepper", generations: int) -> tuple[int, float]:
    evaluations, began = run.evaluations, time.perf_counter()
    run.step(generations)
    return run.evaluations - evaluations, time.perf_counter() - began


def _show(*cells: str) -> None:
    print("".join(f"{cell:>12}" for cell in cells), flush=True)
