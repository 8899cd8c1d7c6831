"""Clock time between an operation and its successors: at least its `wait`, and within its job at most `max_wait`."""

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.shop.data import NO_LIMIT
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule

WAIT = Column("wait", Kind.DURATION, False, since=2)
MAX_WAIT = Column("max_wait", Kind.DURATION, False, since=2)


def _build(draft: Draft) -> None:
    wait = draft.ticks(draft.of_operations("wait"))
    most = draft.ticks(draft.of_operations("max_wait"), NO_LIMIT)
    for operation in np.flatnonzero(wait > most).tolist():
        cause = f"{draft.routing.describe(operation)} has a wait above its max_wait. Lower one, or raise the other."
        draft.faults.add(draft.place(operation), cause)
    if wait.any():
        draft.arrays["wait"] = wait
        draft.busy += int(wait.sum())
        draft.rules.add("waits")
    if (most < NO_LIMIT).any():
        draft.arrays["max_wait"] = most
        draft.rules.add("max_wait")


def _check(inspection: ShopInspection) -> None:
    shop, time = inspection.shop, inspection.instance.time
    before, after = inspection.instance.links
    gap = inspection.start[after] - inspection.end[before]
    planned = inspection.planned[after]

    def too_far(link: int, limit: np.ndarray, word: str) -> str:
        cause = f"starts {time(gap[link])} after {inspection.describe(before[link])} ends"
        return f"{cause}, which {word} {time(limit[link])}: {time(abs(gap[link] - limit[link]))} off"

    if shop.wait is not None:  # a negative gap is reported as precedence
        least = shop.wait[before]
        holds = ~planned | (gap < 0) | (gap >= least)
        inspection.require(holds, "wait", lambda link: too_far(link, least, "must wait"), after)
    if shop.max_wait is not None:
        most = shop.max_wait[before]
        holds = ~planned | (shop.job[before] != shop.job[after]) | (most == NO_LIMIT) | (gap <= most)
        inspection.require(holds, "max_wait", lambda link: too_far(link, most, "may wait at most"), after)


def _constrain(exact: Formulation) -> None:
    shop = exact.shop
    for before, after in zip(*exact.instance.links, strict=True):
        gap = exact.start[after] - exact.end[before]
        if shop.wait is not None and exact.planned[after]:
            exact.model.add(gap >= int(shop.wait[before]))
        if shop.max_wait is not None and exact.planned[after] and shop.job[before] == shop.job[after]:
            exact.model.add(gap <= int(shop.max_wait[before]))


RULE = Rule(columns={"operations": (WAIT, MAX_WAIT)}, build=_build, check=_check, constrain=_constrain)
