"""jaxsched check, info, convert and generate"""

import json
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import jaxsched
from jaxsched.cli import options
from jaxsched.cli.options import AsJson, File, Overwrite, Reading, Settings, reads_file

if TYPE_CHECKING:
    from jaxsched.problems.model import Instance, Plan

_MOST_LATE = 10
_OUT = "A name that ends in .json, .csv, .xlsx or .fjs, or in / for a folder of CSV files."


@reads_file
def check(
    file: File,
    schedules: Annotated[Path, Argument(metavar="SCHEDULES", help="A .csv or .xlsx file, as solve writes it.")],
    reading: Reading,
) -> None:
    """Check schedules against an instance. Exits with 1, and names each violation, if one is not feasible."""
    from jaxsched.instances.schedules import check_table
    from jaxsched.problems.document import plain

    posed, checked = check_table(jaxsched.load(file, **reading), schedules)
    for solution in checked:
        for violation in solution.violations:
            print(f"solution {solution.solution}: {violation}")
        if not solution.violations:
            values = (f"{g.name} {plain(Fraction(solution.values[g.source], g.per_unit))}" for g in posed.goals)
            print(f"solution {solution.solution}: feasible; {', '.join(values)}")
            if solution.plan is not None and (lateness := _lateness(posed.instance, solution.plan)):
                print(f"solution {solution.solution}: {lateness}")
    feasible = sum(not solution.violations for solution in checked)
    print(f"{feasible} of {len(checked)} schedules are feasible.")
    raise typer.Exit(int(feasible < len(checked)))


def _lateness(instance: "Instance", plan: "Plan") -> str:
    """The jobs that a plan ends late, the latest first; nothing if there are no due dates."""
    import numpy as np

    from jaxsched.report.floor import due_dates

    due, has_due = due_dates(instance)
    if not has_due.any():
        return ""
    completion = np.maximum.reduceat(plan["end"], instance.routing.first[:-1])
    late_by = np.where(has_due, completion - due, 0)
    late = [job for job in np.argsort(-late_by, kind="stable").tolist() if late_by[job] > 0]
    if not late:
        return "every job is on time"
    unit = f" {instance.document.setting('unit') or ''}".rstrip()
    lines = [
        f"job {instance.routing.jobs[job]} ends at {instance.moment(completion[job])}, "
        f"{float(instance.time(late_by[job])):.6g}{unit} after its due date, {instance.moment(due[job])}"
        for job in late[:_MOST_LATE]
    ]
    lines += [f"and {len(late) - _MOST_LATE:,} more"] * (len(late) > _MOST_LATE)
    return "\n  ".join([f"{len(late):,} of {len(due):,} jobs {'are' if late[1:] else 'is'} late", *lines])


@reads_file
def info(
    file: File,
    reading: Reading,
    as_json: AsJson = False,
    save_mapping: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the flags that FILE was read with, for --mapping.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show an instance's size, what each column was read as, and its first job."""
    from jaxsched.cli import understanding
    from jaxsched.instances.writing import write_mapping

    posed = jaxsched.load(file, **reading)
    instance = posed.instance
    facts: dict[str, Any] = {
        "problem": posed.name,
        "jobs": len(instance.routing.jobs),
        "machines": len(instance.names["machine"]),
        "operations": len(instance.routing.job),
    }
    facts |= {
        f"{name}s": len(instance.names[name]) for name in ("worker", "hoist", "vehicle") if name in instance.names
    }
    facts |= {"objectives": list(posed.objectives), "ticks_per_unit": posed.ticks_per_unit}
    facts |= {"read_as": instance.document.how, "instance_hash": instance.document.digest}
    if save_mapping:
        write_mapping(instance.document, save_mapping, overwrite=overwrite)
    if as_json:
        print(json.dumps(facts | {"columns": [one._asdict() for one in instance.document.understood]}, indent=2))
        return
    for name, fact in facts.items():
        print(f"{name.replace('_', ' '):16}{', '.join(fact) if isinstance(fact, list) else fact}")
    if instance.document.understood:
        print(f"\n{understanding.columns(instance.document)}")
    print(f"\n{understanding.first_job(instance)}")
    if save_mapping:
        print(f"\nWrote {save_mapping}. Read the next export with --mapping {save_mapping}.")


@reads_file
def convert(
    file: File, out: Annotated[str, Argument(metavar="OUT", help=_OUT)], reading: Reading, overwrite: Overwrite = False
) -> None:
    """Write an instance in another form."""
    _write(jaxsched.load(file, **reading), out, overwrite)


def generate(
    problem: Annotated[str, Argument(metavar="PROBLEM", help="See jaxsched list.")],
    out: Annotated[str, Option(metavar="FILE", help=_OUT)],
    seed: Annotated[int | None, Option(metavar="N", help="The same seed gives the same instance.")] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Short for --set jobs=N.")] = None,
    base: Annotated[str | None, Option("--from", metavar="FILE", help="A benchmark file to extend.")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a seeded random instance."""
    from jaxsched.instances import generators

    chosen: dict[str, Any] = options.pairs(settings) | ({} if jobs is None else {"jobs": jobs})
    generators.recipe(problem).configured(chosen)  # so that --set seed=1 is refused, and not taken for --seed
    _write(jaxsched.generate(problem, seed=seed, base=base, **chosen), out, overwrite)


def _write(problem: Any, out: str, overwrite: bool) -> None:
    from jaxsched.instances.writing import write

    print(f"Wrote {', '.join(map(str, write(problem.instance.document, out, overwrite=overwrite)))}.")
