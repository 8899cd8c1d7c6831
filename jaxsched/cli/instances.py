"""jaxsched check, info, convert and generate"""

import json
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import jaxsched
from jaxsched.cli import options
from jaxsched.cli.options import AsJson, File, Overwrite, Reading, Settings, reads_file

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
    feasible = sum(not solution.violations for solution in checked)
    print(f"{feasible} of {len(checked)} schedules are feasible.")
    raise typer.Exit(int(feasible < len(checked)))


@reads_file
def info(file: File, reading: Reading, as_json: AsJson = False) -> None:
    """Show an instance's size, and how its file was read."""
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
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    for name, fact in facts.items():
        print(f"{name.replace('_', ' '):16}{', '.join(fact) if isinstance(fact, list) else fact}")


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
