"""Shared tools. An operation holds one unit of its tool from the start of its setup to its end."""

from collections import Counter

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.routing import agreed, numbered
from jaxsched.problems.shop.data import NOBODY, Tools
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule

_COUNT = Column("count", Kind.COUNT, False)


def _build(draft: Draft) -> None:
    if not draft.table.uses("tool"):
        return
    needed, table = draft.of_operations("tool"), draft.document.table("tools")
    tools, users = numbered(needed, "tools", draft.document.source), Counter(needed)
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(table["tool"]):
        rows.setdefault(name, []).append(row)
        draft.called("tool", name, tools, table.place(row))
    counts = []
    for name in tools:
        count = agreed(table, "count", rows.get(name, ()), f"tool {name}", draft.faults)
        if count == 0:
            draft.faults.add(table.cell(rows[name][0], "count"), f"operations need the tool {name}. Give 1 or more.")
        counts.append(min(count or 1, users[name]))
    draft.arrays["tools"] = Tools(
        tool=np.array([NOBODY if name is None else tools[name] for name in needed]),
        first=np.r_[0, np.cumsum(counts)],
        kind=np.repeat(np.arange(len(tools)), counts),
    )
    draft.facts["tools"] = tuple(tools)
    draft.rules.add("tools")


def _check(inspection: ShopInspection) -> None:
    tools, instance = inspection.shop.tools, inspection.instance
    if tools is None:
        return
    users = np.flatnonzero(inspection.busy & (tools.tool != NOBODY))
    tool, counts = tools.tool[users], np.diff(tools.first)
    spare = counts[tool]
    if (progress := inspection.shop.progress) is not None:  # work that has begun holds some
        for unit in np.flatnonzero(progress.tool_free > instance.now).tolist():
            spare = spare - ((tool == tools.kind[unit]) & (inspection.setup_start[users] < progress.tool_free[unit]))
    # Each tool is taken and given back equally often, so one running total serves them all.
    change = np.repeat([1, -1], len(users))
    events = np.lexsort((change, np.r_[inspection.setup_start[users], inspection.end[users]], np.tile(tool, 2)))
    in_use = np.empty_like(change)
    in_use[events] = np.cumsum(change[events])

    def lacking(user: int) -> str:
        taken, name = instance.moment(inspection.setup_start[users[user]]), instance.tools[tool[user]]
        return f"needs the tool {name} at {taken}, when all {counts[tool[user]]} are in use"

    inspection.require(in_use[: len(users)] <= spare, "tool", lacking, users)


def _constrain(exact: Formulation) -> None:
    tools = exact.shop.tools
    if tools is None:
        return
    held: list[list] = [[] for _ in tools.first[1:]]
    for option in exact.busy:
        if tools.tool[option.operation] != NOBODY:
            held[tools.tool[option.operation]].append(exact.holding(option))
    for tool, intervals in enumerate(held):
        units = range(tools.first[tool], tools.first[tool + 1])
        if exact.shop.progress is not None:  # running work holds some
            taken = [int(exact.shop.progress.tool_free[unit]) for unit in units]
            intervals += [exact.model.new_fixed_size_interval_var(0, until, "") for until in taken if until > 0]
        exact.model.add_cumulative(intervals, [1] * len(intervals), len(units))


RULE = Rule(
    columns={"operations": (Column("tool", Kind.NAME, False, since=2),), "tools": (Column("tool", Kind.NAME), _COUNT)},
    build=_build,
    check=_check,
    constrain=_constrain,
)
