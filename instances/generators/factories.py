"""Factories: orders for parts, in work centres, under any set of the shop's rules. Times are in minutes."""

from typing import Any

import numpy as np

from jaxsched.errors import unknown
from jaxsched.instances.generators.books import WEIGHTS
from jaxsched.instances.generators.recipe import Drawn
from jaxsched.problems.document import Table

RULES = (
    "setups",
    "outside",
    "assemblies",
    "branches",
    "waits",
    "max_wait",
    "materials",
    "shifts",
    "holidays",
    "no_pause",
    "skills",
    "setters",
    "tools",
    "transfers",
    "deadlines",
    "rates",
)
HOUR = 60
DAY = 24 * HOUR
MONDAY = "2027-03-01T00:00:00"

Row = dict[str, Any]


def chosen_rules(text: str) -> set[str]:
    """From a list such as "shifts,tools" or "all,-max_wait"."""
    chosen: set[str] = set()
    for word in filter(None, (word.strip() for word in text.split(","))):
        name = word.removeprefix("-")
        if name not in ("all", *RULES):
            raise unknown("rule", name, ("all", *RULES))
        named = set(RULES) if name == "all" else {name}
        chosen = chosen - named if word.startswith("-") else chosen | named
    return chosen


def draw_factory(
    random: np.random.RandomState, *, rules: set[str], jobs: int, machines: int, operations: int, slack: float
) -> Drawn:
    """Each rule draws its numbers whether it is chosen or not, so one seed gives one factory with more or fewer."""
    centres = [f"Centre {number + 1}" for number in range(-(-machines // 2))]
    plant = [{"machine": f"M{number + 1}", "group": centres[number // 2]} for number in range(machines)]
    routings = [
        _routing(random, rules, f"P{number + 1}", operations, centres, number == 0) for number in range(1 + jobs // 4)
    ]
    tables = {
        "operations": [step for routing in routings for step in routing],
        "jobs": _orders(random, rules, jobs, routings, machines, slack),
        **_resources(random, rules, plant),
    }
    if any(step["machine"] == "Supplier" for step in tables["operations"]):
        tables["machines"].append({"machine": "Supplier", "unlimited": "yes"})
    families = sorted({step["family"] for step in tables["operations"]} - {None})
    tables["setups"] = [
        {"from": a, "to": b, "time": 5 * int(random.randint(2, 10))} for a in families for b in families if a != b
    ]
    tables["setups"] += [{"to": family, "time": 15} for family in families]
    if any(step["tool"] == "Fixture" for step in tables["operations"]):
        tables["tools"] = [{"tool": "Fixture", "count": 1 + machines // 5}]
    return {name: _table(rows) for name, rows in tables.items() if rows}, {"unit": "minutes", "start": MONDAY}


def _table(rows: list[Row]) -> Table:
    names = dict.fromkeys(name for row in rows for name, cell in row.items() if cell is not None)
    return Table({name: [row.get(name) for row in rows] for name in names})


def _routing(
    random: np.random.RandomState, rules: set[str], part: str, steps: int, centres: list[str], showcase: bool
) -> list[Row]:
    """The steps of one part. A `showcase` uses each rule, if it has five steps or more."""

    def now_and_then(rule: str, chance: float, shown_at: int, value: Any) -> Any:
        drawn = random.random_sample() < chance or (showcase and step == shown_at)
        return value if drawn and rule in rules else None

    family = f"F{random.randint(5) + 1}"
    route = np.resize(random.permutation(len(centres)), steps)
    routing = []
    for step in range(steps):
        row = {
            "part": part,
            "operation": str(10 * (step + 1)),
            "machine": centres[route[step]],
            "time": int(random.randint(5, 30)),
            "time_per_piece": int(random.randint(1, 8)),
            "setup": 5 * int(random.randint(1, 5)),
            "family": family if "setups" in rules else None,
            "tool": now_and_then("tools", 0.1, 0, "Fixture"),
            "pause": now_and_then("no_pause", 0.1, 0, "no"),
            "wait": now_and_then("waits", 0.1, 0, HOUR * int(random.randint(1, 5))),
            "earliest_start": now_and_then("materials", 0.05, 2, HOUR * int(random.randint(24, 72))),
            "max_wait": now_and_then("max_wait", 0.05, 3, HOUR * int(random.randint(1, 4))),
            "after": now_and_then("branches", 0.3 * (step == 2), 2, "10"),
        }
        if not rules & {"setups", "setters"}:
            row["setup"] = None
        if now_and_then("outside", 0.04, 1, True):
            row |= {"machine": "Supplier", "time": DAY, "time_per_piece": None, "setup": None, "tool": None}
            row |= {"pause": None, "max_wait": None}
        if row["wait"] or step in (0, 1, 2, steps - 1):  # a wait could outlast it, and branches begin and meet here
            row["max_wait"] = None
        routing.append(row)
    if steps > 2 and routing[2]["after"]:  # the second and third steps run side by side, and the fourth needs both
        for step in range(1, steps):
            routing[step]["after"] = {2: "10", 3: "20, 30"}.get(step, str(10 * step))
    return routing


def _orders(
    random: np.random.RandomState, rules: set[str], count: int, routings: list[list[Row]], machines: int, slack: float
) -> list[Row]:
    part = np.arange(count) % len(routings)
    quantity = random.randint(5, 26, count)
    own = [[step for step in routing if step["machine"] != "Supplier"] for routing in routings]
    fixed, per_piece = (np.array([sum(s[name] for s in steps) for steps in own]) for name in ("time", "time_per_piece"))
    away = DAY * (len(routings[0]) - np.array([len(steps) for steps in own]))[part]
    pace = 1.1 * (2.1 if "shifts" in rules else 1) * (1.2 if "setups" in rules else 1)  # clock time for each of work
    work = (fixed[part] + quantity * per_piece[part]) * pace
    busy = work.sum() / machines
    away += np.array([sum(step["wait"] or 0 for step in routing) for routing in routings])[part]
    material = np.array([max(step["earliest_start"] or 0 for step in routing) for routing in routings])[part]
    release = (random.random_sample(count) * busy / 2).astype(int) // HOUR * HOUR
    begins = np.maximum(release, material)
    if "assemblies" in rules:  # every tenth order waits for the next, which is released at once
        begins[:-1:10] = np.maximum(begins[:-1:10], (material + 2 * work + away)[1::10])
    due = (begins + 2 * work + away + random.random_sample(count) * slack * 0.55 * busy).astype(int) // HOUR * HOUR
    weight = random.choice(WEIGHTS, count)
    orders = []
    for job in range(count):
        order = {"job": f"J{job + 1}", "part": routings[part[job]][0]["part"], "quantity": int(quantity[job])}
        order |= {"release": int(release[job]), "due": int(due[job]), "weight": int(weight[job])}
        if "assemblies" in rules and job % 10 == 1:
            order |= {"parent": f"J{job}", "release": 0, "due": None}
        if "deadlines" in rules and job % 20 == 3:
            order["latest_end"] = int(due[job] + 3 * work[job]) + 7 * DAY
        orders.append(order)
    return orders


def _resources(random: np.random.RandomState, rules: set[str], plant: list[Row]) -> dict[str, list[Row]]:
    count = len(plant)
    rates = random.randint(1, 10, (count, 3)).tolist()
    tables: dict[str, list[Row]] = {"machines": plant, "skills": [], "workers": [], "shifts": []}
    for number, row in enumerate(plant):
        if "rates" in rules:
            row |= {"cost": rates[number][0], "power": 3 + rates[number][1], "idle_power": 1 + rates[number][2] // 4}
        if "setters" in rules and number // 2 % 2 == 0:
            row["attended"] = "setup"
            setters = {1 + number // 8, 1 + (number // 8 + 1) % (1 + count // 8)}
            tables["skills"] += [{"worker": f"Setter {n}", "machine": row["machine"]} for n in sorted(setters)]
        elif "skills" in rules:
            tables["skills"] += [{"worker": f"W{n + 1}", "machine": row["machine"]} for n in (number, number ^ 1)]
    if "rates" in rules:
        workers = sorted({row["worker"] for row in tables["skills"]})
        tables["workers"] = [{"worker": worker, "cost": 1 + number % 3} for number, worker in enumerate(workers)]
    if "shifts" in rules:
        tables["shifts"] = [{"days": "Mon-Fri", "start": 6 * HOUR, "end": 22 * HOUR}]
        tables["shifts"] += [{"machine": "M1", "days": "Mon-Fri", "start": 14 * HOUR, "end": 6 * HOUR}]
    if rules & {"holidays", "no_pause"}:
        tables["holidays"] = [{"date": 3 * DAY}]
    if "transfers" in rules:
        tables["transfers"] = [
            {"from": a["machine"], "to": b["machine"], "time": 5 * min(abs(i // 2 - j // 2), 6)}
            for i, a in enumerate(plant)
            for j, b in enumerate(plant)
            if i // 2 != j // 2
        ]
    return tables
