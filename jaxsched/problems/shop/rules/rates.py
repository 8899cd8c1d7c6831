"""What machines and workers cost, and the power that machines draw, per unit of time. Only objectives read these."""

import math

import numpy as np

from jaxsched.problems.document import MOST_TICKS, Column, Kind, Number
from jaxsched.problems.routing import agreed
from jaxsched.problems.shop.data import Rates
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.rules.rule import Rule

COST = Column("cost", Kind.NUMBER, False, since=2)
POWER = Column("power", Kind.NUMBER, False, since=2)
IDLE_POWER = Column("idle_power", Kind.NUMBER, False, since=2)


def _build(draft: Draft) -> None:
    machines, workers = draft.document.table("machines"), draft.document.table("workers")
    if not (workers.uses("cost") or any(map(machines.uses, ("cost", "power", "idle_power")))):
        return
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(workers["worker"]):
        rows.setdefault(name, []).append(row)
    wages = [agreed(workers, "cost", rows.get(name, ()), f"worker {name}", draft.faults) for name in draft.workers]
    machine_cost, worker_cost, cost_scale = _whole(draft, "costs", draft.of_machines("cost"), [0, *wages])
    power, idle, power_scale = _whole(draft, "powers", draft.of_machines("power"), draft.of_machines("idle_power"))
    idle = np.where(draft.arrays.get("unlimited", False), 0, idle)
    draft.arrays["rates"] = Rates(machine_cost, worker_cost, cost_scale, power, idle, power_scale)


def _whole(
    draft: Draft, what: str, first: list[Number | None], second: list[Number | None]
) -> tuple[np.ndarray, np.ndarray, int]:
    """Two lists of rates as whole numbers, and the scale that makes them so."""
    given = [rate for rate in first + second if rate]
    scale = math.lcm(*(rate.denominator for rate in given))
    if max(given, default=1) * scale > MOST_TICKS // 2 or scale > MOST_TICKS:
        draft.faults.add(draft.document.source, f"the {what} are too large or have too many decimals. Round them.")
        draft.faults.raise_any()
    a, b = (np.array([int((rate or 0) * scale) for rate in rates]) for rates in (first, second))
    return a, b, scale


RULE = Rule(columns={"machines": (COST, POWER, IDLE_POWER), "workers": (COST,)}, build=_build)
