"""Late jobs: their marks on a chart, their table, and the word on due dates that a run did not aim at."""

import numpy as np

from jaxsched.problems.problem import Problem
from jaxsched.report.board import cut_short
from jaxsched.report.chart import MOST_ROWS, Marks, Sheet, largest, shortened
from jaxsched.report.floor import due_dates
from jaxsched.report.html import number
from jaxsched.report.outcome import Outcome
from jaxsched.report.reasons import Reasons
from jaxsched.report.theme import ALARM
from jaxsched.report.usage import Usage
from jaxsched.report.words import counted, listed, nouns

ABOVE = 0.37  # a mark sits on the upper edge of its bar
MOST_NAMED = 3
_AIMS = ("total_tardiness", "max_tardiness", "mean_tardiness", "late_jobs")


def late_marks(usage: Usage, lane: np.ndarray, group: np.ndarray | None = None) -> Marks:
    """A mark at the end of each late job, given the lane of every operation and, if not its job, its group."""
    board, lateness = usage.board, usage.lateness
    late = np.flatnonzero(lateness * usage.timed[usage.closing])
    notes = [f"{board.jobs[job]}\nLate by {board.clock.length(lateness[job])}" for job in late.tolist()]
    closing = usage.closing[late]
    groups = late if group is None else group[closing]
    return Marks("Ends late", ALARM, usage.end[closing], lane[closing] - ABOVE, notes, groups)


def _how_many(late: int, jobs: int, noun: str) -> str:
    return f"{late:,} of {counted(jobs, noun)} {'is' if late == 1 else 'are'} late"


def late_sheet(usage: Usage, reasons: Reasons) -> list[Sheet]:
    """One sheet, or none if there are no due dates."""
    board, lateness = usage.board, usage.lateness
    floor, clock = board.floor, board.clock
    if not floor.has_due.any():
        return []
    count = int(np.count_nonzero(lateness))
    late = largest(lateness, min(count, MOST_ROWS))
    plain = lateness[late] / clock.per_unit
    columns: dict[str, list[str] | list[float]] = {
        board.noun.capitalize(): [board.routing.jobs[job] for job in late.tolist()],
        "Due": list(map(clock.moment, floor.due[late].tolist())),
        "Ends": list(map(clock.moment, usage.completion[late].tolist())),
        clock.heading("Late by"): plain.tolist(),
    }
    summary = f"Every {board.noun} meets its due date."
    if count:
        summary = f"{_how_many(count, len(lateness), board.noun)}, by {clock.length(lateness.sum())} in all."
    if count and floor.weighted:
        weighted = number(round(float(lateness @ floor.weight) / clock.per_unit, 2))
        summary += f" With each {board.noun}'s lateness times its weight, that is {weighted}."
        columns |= {"Weight": floor.weight[late].tolist(), "Weighted": (plain * floor.weight[late]).tolist()}
    sheet = Sheet(
        f"Late {board.noun}s",
        summary + reasons.summary + cut_short(count, "latest"),
        list(columns),
        list(zip(*columns.values(), strict=True)),
        (lateness[late] / max(lateness.max(), 1)).tolist(),
        alarm=True,
        remarks=[reasons.sentences.get(job, "") for job in late.tolist()],
        groups=late.tolist(),
        wide=True,
    )
    return [sheet]


def _flag(problem: Problem) -> str | None:
    """The flag that aims at the due dates, if the objectives ignore them. One of the user's own may not."""
    sources = [goal.source.removeprefix("expected_") for goal in problem.goals]
    if problem.model is None or not all(sources) or set(sources) & set(_AIMS):
        return None
    aim = next((name for name in _AIMS if name in problem.model.objectives), None)
    kept = dict.fromkeys([problem.goals[0].source, *(name for name in sources if name == "changes")])
    return aim and f"--objectives {','.join([*kept, aim])}"


def ignored_due_dates(result: Outcome, solution: int) -> str:
    """Which jobs of `solution` are late and which flag aims at that; "" unless the objectives ignore due dates."""
    flag = _flag(result.problem)
    if flag is None:
        return ""
    instance = result.problem.instance
    due, has_due = due_dates(instance)
    if not has_due.any():
        return ""
    completion = np.maximum.reduceat(result._plan(solution)["end"], instance.routing.first[:-1])
    lateness = np.where(has_due, completion - due, 0).clip(min=0)
    late = int(np.count_nonzero(lateness))
    names = [shortened(instance.routing.jobs[job]) for job in largest(lateness, min(late, MOST_NAMED)).tolist()]
    which = f" ({listed(names + [f'{late - MOST_NAMED:,} more'] * (late > MOST_NAMED))})" * bool(late)
    noun = nouns(result.problem.name).job
    return (
        f"The objectives ignore the due dates: in solution {solution}, {_how_many(late, len(completion), noun)}"
        f"{which}. To aim at them, add {flag}."
    )
