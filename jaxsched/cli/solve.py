"""jaxsched solve"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer
from typer import Option

import jaxsched
from jaxsched.cli import options, startup
from jaxsched.cli.options import AsJson, File, Overwrite, Reading, Settings, reads_file
from jaxsched.cli.progress import progress_bar

if TYPE_CHECKING:
    from jaxsched.engine.loop import Status
    from jaxsched.results import Result

ROWS_SHOWN = 15


@reads_file
def solve(
    file: File,
    reading: Reading,
    objectives: Annotated[str | None, Option(metavar="A,B", help="What to minimise; see jaxsched list.")] = None,
    algorithm: Annotated[str, Option(metavar="NAME", help="See jaxsched list.")] = "auto",
    settings: Settings = None,
    population: Annotated[int | None, Option(metavar="N", help="Short for --set population=N.")] = None,
    generations: Annotated[int | None, Option(metavar="N", help="Stop after N generations.")] = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="Stop after N evaluations.")] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="Stop after S seconds in all.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed repeats a run.")] = 0,
    start: Annotated[
        Path | None, Option(metavar="SCHEDULES", help="A .csv or .xlsx file of schedules to improve on.")
    ] = None,
    device: Annotated[str | None, Option(metavar="cpu|gpu", help="The default is a GPU, where one will do.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")] = None,
    xlsx: Annotated[bool, Option("--xlsx", help="Also write schedules.xlsx, as is done for a workbook.")] = False,
    as_json: AsJson = False,
    checkpoint_every: Annotated[float, Option(metavar="SECONDS", help="Between checkpoints in --out.")] = 30.0,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Find the trade-off schedules of an instance."""
    startup.start_quickly()
    if device == "cpu":
        startup.leave_gpus_alone()
    from jaxsched import algorithms, results

    chosen: dict[str, Any] = options.pairs(settings) | ({} if population is None else {"population": population})
    if "mode" in chosen and "mode" in reading:  # a setting of the flow shop, and of no algorithm
        reading["mode"] = chosen.pop("mode")
    posed = jaxsched.load(file, objectives, **reading)
    algorithms.prepare(posed, algorithm, chosen)  # so that --set seed=1 is refused, and not taken for --seed
    budget: dict[str, Any] = {"generations": generations, "evaluations": evaluations, "seconds": seconds}
    folder: dict[str, Any] = {"out": out, "xlsx": xlsx or None, "overwrite": overwrite}
    folder |= {"checkpoint_every": checkpoint_every, "resume": resume}
    interrupted = False
    with progress_bar() as show:

        def progress(status: "Status") -> None:
            show(f"generation {status.generation:,}, {status.front_size} on the front", status.share)

        try:
            result = jaxsched.solve(
                posed, algorithm, seed=seed, start=start, device=device, progress=progress, **budget, **folder, **chosen
            )
        except jaxsched.Interrupted as stop:
            result, interrupted = stop.result, True
    if as_json:
        print(json.dumps(results.summary(result), indent=2))
        _hint(result, sys.stderr)
    else:
        _show(result, out)
    if interrupted:
        print("Interrupted; this is the front so far." + (" --resume goes on." if out else ""), file=sys.stderr)
        raise typer.Exit(130)


def _hint(result: "Result", stream: TextIO) -> None:
    from jaxsched.report.compromise import suggest
    from jaxsched.report.lateness import ignored_due_dates

    if hint := ignored_due_dates(result, suggest(result.front)[0]):
        print(hint, file=stream)


def _show(result: "Result", out: Path | None) -> None:
    from jaxsched.report.compromise import suggest

    run, front = result.run, result.front.reset_index()
    print(front.to_string(index=False, max_rows=ROWS_SHOWN))
    if len(front) > 1:
        print("A good compromise is solution {}. {}".format(*suggest(result.front)))
    _hint(result, sys.stdout)
    if run["lower_bounds"]:
        print("Lower bounds:", ", ".join(f"{name} {bound:.10g}" for name, bound in run["lower_bounds"].items()))
    proof = "; the front is proven" if run["proven"] else "; not proven" if run["algorithm"] == "exact" else ""
    count = f"{len(front)} checked schedule{'s' * (len(front) != 1)}"
    print(f"{count} from {run['algorithm']}: {run['evaluations']:,} evaluations in {run['seconds']:.1f} s{proof}.")
    if out:
        print(f"The files are in {out}. Open {out / 'report.html'} in a browser.")
        print(f"jaxsched handout {out} writes the work lists.")
    else:
        print("Add --out DIR to keep the schedules.")
