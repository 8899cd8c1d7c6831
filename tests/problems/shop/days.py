"""Random shops on their second day: with a previous schedule, and perhaps with news."""

import random
import warnings

from jaxsched.instances.schedules import plan_frame
from tests.problems.shop.cases import MONDAY, RULES, drawn_tables, posed

SOFT_RULES = tuple(rule for rule in RULES if rule not in ("latest_end", "max_wait"))


def some_rules(seed, among=SOFT_RULES):
    draw = random.Random(seed)
    return tuple(rule for rule in among if draw.random() < 0.5)


def quietly(*arguments, **tables):
    with warnings.catch_warnings(action="ignore"):
        return posed(*arguments, **tables)


def as_rows(problem, plan):
    frame = plan_frame(problem, [plan])
    frame = frame[[name for name in frame.columns if name != "solution" and not name.endswith("_date")]]
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def first_day(seed, rules, preset="flexible", **size):
    """The tables of a shop, and a feasible schedule of it. That is the repair of a random one."""
    tables, draw = drawn_tables(seed, rules, **size), random.Random(seed)
    wished = {}
    for row in draw.sample(tables["operations"], len(tables["operations"])):
        start = draw.randint(0, 12)
        names = {name: row[name] for name in ("job", "operation", "machine")}
        wished[row["job"], row["operation"]] = names | {"worker": draw.choice("UV"), "start": start, "end": start + 1}
    problem = quietly("makespan", preset, **tables, previous=list(wished.values()))
    return tables, as_rows(problem, problem.instance.starts[0]) if problem.instance.starts else None


def second_day(seed, rules, objectives, preset="flexible", settings=(), **size):
    """With a breakdown, a late operation, a job that has gone and a new one, and a pin."""
    tables, previous = first_day(seed, rules, preset, **size)
    if previous is None:
        return None
    draw = random.Random(seed)
    now = draw.choice(sorted(row["start"] for row in previous)[2:-3]) + draw.randint(0, 1)
    tables["downtime"] = [*tables.get("downtime", []), {"machine": draw.choice("AB"), "start": now, "end": now + 3}]
    progress = [
        {name: row.get(name) for name in ("job", "operation", "machine", "worker", "start")}
        | {"status": "running", "end": now + draw.randint(1, 6)}
        for row in previous
        if row["start"] < now <= row["end"] and row["end"] > row["start"]
    ][:1]
    previous = [row | {"job": "gone"} if row["job"] == "J1" and row["start"] >= now else row for row in previous]
    if draw.random() < 0.5 and not any((row["job"], row["operation"]) == ("J2", "1") for row in progress):
        progress.append({"job": "J2", "operation": "1", "status": "done"})
    if draw.random() < 0.5 and not any((row["job"], row["operation"]) == ("J1", "3") for row in progress):
        row = next(row for row in tables["operations"] if (row["job"], row["operation"]) == ("J1", "3"))
        progress.append({"job": "J1", "operation": "3", "status": "pinned", "machine": row["machine"]})
    chosen = MONDAY | {"now": now, "freeze": draw.choice([0, 3, 8])} | dict(settings)
    return quietly(objectives, preset, chosen, **tables, previous=previous, progress=progress)
