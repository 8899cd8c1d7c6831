"""jaxsched handout"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import jaxsched
from jaxsched.cli.options import Overwrite, Reading, reads_file
from jaxsched.errors import Faults, InputError, unknown

if TYPE_CHECKING:
    from jaxsched.problems.model import Plan
    from jaxsched.problems.problem import Problem


@reads_file
def handout(
    source: Annotated[
        str, Argument(metavar="RESULT|FILE", help="The folder that solve wrote, or an instance.", show_default=False)
    ],
    reading: Reading,
    schedules: Annotated[
        Path | None, Argument(metavar="[SCHEDULES]", help="With an instance: a .csv or .xlsx file of schedules.")
    ] = None,
    solution: Annotated[str | None, Option(metavar="N", help="Which one. The default is the suggested one.")] = None,
    out: Annotated[
        Path | None, Option(metavar="PLAN.xlsx", help="The workbook. The default is plan-N.xlsx, here.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write one schedule as a workbook of orders and work lists, and as a page to print."""
    from jaxsched.report.handout import hand_out

    if schedules is None:
        if any(reading.values()):
            raise InputError("a result keeps how its file was read. Leave out those flags, or give FILE and SCHEDULES.")
        problem, plan, solution, source = _from_result(Path(source), solution)
    else:
        problem, plan, solution = _from_table(jaxsched.load(source, **reading), schedules, solution)
    number = int(solution) if solution.isdecimal() and str(int(solution[:15])) == solution else solution
    default = Path(f"plan-{number}.xlsx" if isinstance(number, int) else "plan.xlsx")
    workbook, page = hand_out(problem, plan, out or default, number, source, overwrite)
    print(f"Wrote solution {solution} to {workbook}. To print its lists on A4, open {page} in a browser.")


def _from_result(folder: Path, solution: str | None) -> tuple["Problem", "Plan", str, str]:
    """The problem, the plan and its solution, and the file that was solved."""
    from jaxsched.report.compromise import suggest

    if not (folder / "run.json").is_file():
        raise InputError(
            f"{folder} is no folder that jaxsched solve --out wrote. Name one, or an instance and then its schedules."
        )
    result = jaxsched.Result.load(folder)
    solution = str(suggest(result.front)[0]) if solution is None else solution
    if solution not in map(str, result.front.index):
        raise InputError(f"there is no solution {solution}; they run from 0 to {len(result.front) - 1}")
    return result.problem, result._plan(int(solution)), solution, result.run["instance"]


def _from_table(problem: "Problem", schedules: Path, solution: str | None) -> tuple["Problem", "Plan", str]:
    from jaxsched.instances.schedules import check_table

    problem, checked = check_table(problem, schedules)
    by_name = {one.solution: one for one in checked}
    if solution is None and len(checked) > 1:
        raise InputError(
            f"{schedules} holds {len(checked)} schedules. Choose one, as in --solution {checked[0].solution}, or name "
            "only the result's folder for the suggested one."
        )
    if solution is not None and solution not in by_name:
        raise unknown("solution", solution, by_name)
    chosen = checked[0] if solution is None else by_name[solution]
    faults = Faults()
    for violation in chosen.violations:
        faults.add(f"{schedules}: solution {chosen.solution} is not feasible", violation)
    faults.raise_any()
    assert chosen.plan is not None
    return problem, chosen.plan, chosen.solution
