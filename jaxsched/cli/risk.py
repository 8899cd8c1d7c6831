"""jaxsched risk"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import jaxsched
from jaxsched.cli.options import AsJson, File, Reading, reads_file

if TYPE_CHECKING:
    from jaxsched.problems.model import Instance
    from jaxsched.problems.shop.risk import Risk


@reads_file
def risk(
    file: File,
    schedules: Annotated[Path, Argument(metavar="SCHEDULES", help="A .csv or .xlsx file, as solve writes it.")],
    reading: Reading,
    solution: Annotated[str | None, Option(metavar="N", help="Which one. The default is the suggested one.")] = None,
    objectives: Annotated[
        str | None, Option(metavar="A,B", help="Those that it was solved for, to find the suggested one.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed draws the same scenarios.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Show each job's chance of being on time, when work takes more or less time than stated."""
    count = reading.pop("scenarios")
    posed = jaxsched.load(file, objectives, **reading)
    found = jaxsched.risk(
        posed, schedules, solution=solution, seed=seed, **({} if count is None else {"scenarios": count})
    )
    if as_json:
        jobs = found.jobs.reset_index().to_dict("records")
        print(json.dumps({"jobs": jobs, "objectives": found.objectives.to_dict("index")}, indent=2))
    else:
        _show(posed.instance, found)


def _show(instance: "Instance", found: "Risk") -> None:
    import pandas as pd

    from jaxsched.problems.dates import Calendar
    from jaxsched.problems.document import SECONDS
    from jaxsched.problems.shop.data import NOT_DUE

    calendar = Calendar.of(instance.document)
    minutes = SECONDS[calendar.unit or "seconds"] / 60

    def moment(time: float) -> str:
        return (
            calendar._replace(unit="minutes", ticks=1).text(round(time * minutes)) or ""
            if calendar.dated
            else f"{time:.2f}"
        )

    dated = instance.data.due != NOT_DUE
    jobs = found.jobs.assign(due=instance.data.due, dated=dated).sort_values("on_time", kind="stable")
    table = pd.DataFrame({"job": jobs.index})
    if dated.any():
        table["due"] = [instance.moment(due) if due != NOT_DUE else "" for due in jobs["due"]]
        table["on time"] = [_percent(chance) if has else "" for chance, has in jobs[["on_time", "dated"]].to_numpy()]
    table["ends, median"] = [moment(time) for time in jobs["p50"]]
    table["ends, 90%"] = [moment(time) for time in jobs["p90"]]
    print(table.to_string(index=False), end="\n\n")
    figures = found.objectives.rename(columns={"p50": "median", "p90": "90%"}).reset_index()
    print(figures.to_string(index=False, float_format="{:.2f}".format))


def _percent(chance: float) -> str:
    """Only what held in every scenario, or in none, is rounded to a certainty."""
    return "<1%" if 0 < chance < 0.01 else ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"
