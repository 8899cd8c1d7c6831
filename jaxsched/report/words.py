"""Objectives and problems in a planner's words."""

from typing import NamedTuple

from jaxsched.problems.problem import Problem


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
    "hoist": Nouns("Tanks served by hoists", machine="tank"),
}

_TIMES = {
    "makespan": "when the last job ends",
    "total_workload": "the work of all machines together",
    "max_workload": "the work of the busiest machine",
    "total_flow_time": "from release to end, summed over the jobs",
    "total_tardiness": "time past the due dates, summed over the jobs",
    "mean_tardiness": "time past the due date, for the average job",
    "max_stay": "the longest that a vehicle is on site",
    "setup_time": "all setups together",
}
_OTHERS = {"late_jobs": "those that end after their due date", "energy": "of machines, vehicles and assembly"}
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
    unit, weighted = "", False
    if problem.model is not None:
        document = problem.instance.document
        unit = document.setting("unit") or ""
        weighted = bool(set(document.table(document.schema.tables[0].name)["weight"]) - {None, 1})
    return [
        Term(
            spoken(goal.name[:1].upper() + goal.name[1:]),
            unit if goal.source in _TIMES else "kJ" if goal.source == "energy" else "",
            (_TIMES | _OTHERS).get(goal.source, "") + ", by weight" * (weighted and goal.source in _WEIGHTED),
        )
        for goal in problem.goals
    ]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
