"""A job's `latest_end`, which unlike its due date must be kept."""

import numpy as np

from jaxsched.problems.document import MOST_TICKS, Column, Kind
from jaxsched.problems.shop.data import NO_LIMIT
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule

LATEST_END = Column("latest_end", Kind.MOMENT, False, signed=True, since=2)


def _build(draft: Draft) -> None:
    given = draft.of_jobs("latest_end")
    if any(time is not None for time in given):
        draft.arrays["latest_end"] = draft.ticks(given, NO_LIMIT).clip(1 - MOST_TICKS, NO_LIMIT)
        draft.rules.add("latest_end")


def _check(inspection: ShopInspection) -> None:
    shop, instance = inspection.shop, inspection.instance
    if shop.latest_end is None:
        return
    limit = shop.latest_end[shop.job].astype(np.int64)
    last = inspection.end == inspection.completion[shop.job]
    inspection.require(
        ~last | ~inspection.planned | (limit == NO_LIMIT) | (inspection.end <= limit),
        "latest_end",
        lambda o: (
            f"ends at {inspection.time('end', o)}, which is {instance.time(inspection.end[o] - limit[o])} after "
            f"its job's latest end, {instance.moment(limit[o])}"
        ),
    )


def _constrain(exact: Formulation) -> None:
    shop = exact.shop
    for operation, limit in enumerate(shop.latest_end[shop.job].tolist()) if shop.latest_end is not None else ():
        if limit != NO_LIMIT and exact.planned[operation]:
            exact.model.add(exact.end[operation] <= limit)


RULE = Rule(
    columns={"operations": (LATEST_END,), "jobs": (LATEST_END,)}, build=_build, check=_check, constrain=_constrain
)
