"""Small shops with any set of rules, as tables."""

import random
import warnings

from jaxsched import problems
from jaxsched.problems.document import Document, Table

RULES = (
    "workers",
    "setters",
    "families",
    "own_setups",
    "transfers",
    "downtime",
    "weekly",
    "no_pause",
    "branches",
    "assemblies",
    "earliest_start",
    "waits",
    "max_wait",
    "tools",
    "unlimited",
    "latest_end",
    "rates",
    "instants",
)
MONDAY = {"unit": "hours", "start": "2027-03-01T00:00"}


def posed(objectives="makespan", problem="flexible", settings=MONDAY, **tables):
    """A problem from tables that are lists of dicts."""
    built = {}
    for name, rows in tables.items():
        columns = dict.fromkeys(column for row in rows for column in row)
        if rows:
            built[name] = Table({column: [row.get(column) for row in rows] for column in columns}, f"{name}, row")
    document = Document(problem, problems.model(problem).schema, built, dict(settings))
    return problems.from_document(document, objectives)


def rows(header, *lines):
    """A table from lines of words, in which - is an empty cell and _ a space."""

    def cell(name, word):
        named = name in ("job", "operation", "after", "after_operation", "parent") or not word.lstrip("-").isdigit()
        return None if word == "-" else word.replace("_", " ") if named else int(word)

    names = header.split()
    return [{name: cell(name, word) for name, word in zip(names, line.split(), strict=True)} for line in lines]


def drawn_tables(seed, rules, jobs=3, steps=3):
    """Each rule that is named is in use. The shapes of the arrays seldom differ, so that programs are shared."""
    draw = random.Random(seed)
    between, machines, workers = draw.randint, ["A", "B", "C"], ["U", "V"]

    def some(rule, value, always):
        return value if rule in rules and (always or draw.random() < 0.4) else None

    operations = []
    for job in range(jobs):
        for step in range(steps):
            first = (job, step) == (0, 0)
            facts = {
                "job": f"J{job}",
                "operation": str(step + 1),
                "family": "fg"[(job + step) % 2 if job == 0 else between(0, 1)] if "families" in rules else None,
                "tool": some("tools", "Jig" if job < 2 else "Die", step == 0 or (job, step) == (1, 1)),
                "earliest_start": some("earliest_start", between(2, 12), first),
                "wait": some("waits", between(1, 2), first),
                "max_wait": some("max_wait", between(0, 2) + 2 * ("waits" in rules), first),
                "pause": some("no_pause", "no", first),
                "after": str(max(step - 1, 1)) if "branches" in rules and job == 0 and step else None,
            }
            for machine in draw.sample(machines, 2):
                time = 0 if not first and some("instants", True, False) and draw.random() < 0.4 else between(1, 5)
                setup = some("own_setups", between(1, 3), first)
                operations.append(facts | {"machine": machine, "time": time, "setup": setup})
    tables = {
        "operations": operations,
        "jobs": [
            {
                "job": f"J{job}",
                "release": between(0, 4),
                "due": between(4, 25),
                "weight": between(1, 3),
                "parent": "J0" if "assemblies" in rules and job == jobs - 1 else None,
                "latest_end": some("latest_end", between(25, 70), job == 0),
            }
            for job in range(jobs)
        ],
        "machines": [
            {
                "machine": machine,
                "attended": some("setters", "setup", machine == "A"),
                "unlimited": "yes" if "unlimited" in rules and machine == "C" else None,
                **{name: some("rates", between(1, 4), True) for name in ("cost", "power", "idle_power")},
            }
            for machine in machines
        ],
    }
    staffed = bool({"workers", "setters"} & set(rules))
    if staffed:
        tables["skills"] = [{"worker": w, "machine": m} for w in workers for m in "AB"]
        tables["skills"] += [{"worker": "U", "machine": "C"}] * ("unlimited" not in rules)
        tables["workers"] = [{"worker": worker, "cost": some("rates", between(1, 4), True)} for worker in workers]
    if "families" in rules:
        tables["setups"] = [{"from": a, "to": b, "time": between(a != b, 3)} for a in ("f", "g", None) for b in "fg"]
    if "transfers" in rules:
        tables["transfers"] = [{"from": a, "to": b, "time": between(a < b, 4)} for a in "ABC" for b in "ABC" if a != b]
    if "downtime" in rules or "no_pause" in rules:
        starts = between(2, 6), between(12, 15), between(2, 12)
        owners = {"machine": "A"}, {}, {"worker": "U"} if staffed else {"machine": "B"}
        tables["downtime"] = [
            who | {"start": at, "end": at + between(1, 3)} for who, at in zip(owners, starts, strict=True)
        ]
    if "weekly" in rules:
        tables["shifts"] = [{"days": "Mon, Tue, Sun", "start": 20, "end": 9}]
        tables["shifts"] += [{"worker": "V", "days": "Mon-Fri", "start": 2, "end": 22}] * staffed
    if "tools" in rules:
        tables["tools"] = [{"tool": "Jig", "count": 2}]
    return tables


def objectives_for(rules):
    names = "makespan,total_workload,max_workload,total_flow_time,total_tardiness,mean_tardiness,max_tardiness"
    names += ",late_jobs,max_stay" + ",setup_time" * bool({"families", "own_setups"} & set(rules))
    return names + ",cost,energy" * ("rates" in rules)


def drawn(seed, rules, problem="flexible", objectives=None, **size):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return posed(objectives or objectives_for(rules), problem, **drawn_tables(seed, rules, **size))
