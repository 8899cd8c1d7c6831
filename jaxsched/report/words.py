"""Objectives and problems in a planner's words."""

from typing import NamedTuple

from jaxsched.problems.problem import Goal, Problem
from jaxsched.report.floor import weights


class Nouns(NamedTuple):
    shop: str
    job: str = "job"
    machine: str = "machine"


_NOUNS = {
    "flexible": Nouns("Job shop"),
    "pickup": Nouns("Vehicles that load at yards", "vehicle", "yard"),
    "dual-resource": Nouns("Job shop with workers"),
    "assembly": Nouns("Machining, transport and assembly"),
    "serial-batch": Nouns("Batches on one mill"),
    "flow-shop": Nouns("Flow shop"),
    "hoist": Nouns("Tanks served by hoists", machine="tank"),
}

_TIMES = {
    "makespan": "when the last job ends",
    "total_workload": "the work of all machines together",
    "max_workload": "the work of the busiest machine",
    "total_flow_time": "from release to end, summed over the jobs",
    "total_tardiness": "time past the due dates, summed over the jobs",
    "mean_tardiness": "time past the due date, for the average job",
    "max_tardiness": "the longest that a job is past its due date",
    "max_stay": "the longest that a vehicle is on site",
    "setup_time": "all setups together",
}
_OTHERS = {
    "late_jobs": "those that end after their due date",
    "cost": "of machines and workers, for setups and work",
    "energy": "of the machines, at work and idle",
    "changes": "operations with another machine or another place in its queue than before",
}
_WEIGHTED = ("total_flow_time", "total_tardiness", "late_jobs")


class Term(NamedTuple):
    name: str
    unit: str
    meaning: str

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def nouns(problem: str) -> Nouns:
    return _NOUNS.get(problem, Nouns(problem))


def spoken(name: str) -> str:
    return name.replace("_", " ")


def terms(problem: Problem) -> list[Term]:
    """One for each objective."""
    weighted = problem.model is not None and bool((weights(problem.instance) != 1).any())
    return [_term(problem, goal, weighted) for goal in problem.goals]


def _term(problem: Problem, goal: Goal, weighted: bool) -> Term:
    name, source = spoken(goal.name[:1].upper() + goal.name[1:]), goal.source.removeprefix("expected_")
    if source == "energy" and problem.name == "assembly":
        return Term(name, "kJ", "of machines, vehicles and assembly")
    unit = (problem.instance.document.setting("unit") or "") if source in _TIMES else ""
    meaning = (_TIMES | _OTHERS).get(source, "")
    if weighted and source in _WEIGHTED:
        unit, meaning = f"weighted {unit}".strip(), f"{meaning}, each times its weight"
    return Term(name, unit, meaning + ", as the mean over scenarios" * (source != goal.source))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
