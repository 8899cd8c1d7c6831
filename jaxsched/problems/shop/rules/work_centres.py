"""The machines by name: work centres, several alike machines, and outside suppliers."""

import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.document import MOST_RESOURCES, Column, Kind
from jaxsched.problems.routing import MACHINE, numbered
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.rules.rule import YES_NO, Rule

GROUP = Column("group", Kind.NAME, False, since=2)
COUNT = Column("count", Kind.COUNT, False, since=2)
UNLIMITED = Column("unlimited", Kind.NAME, False, choices=YES_NO, since=2)


def _read(draft: Draft) -> None:
    table = draft.document.table("machines")
    rows: dict[str, list[int]] = {}
    members: dict[str, dict[str, None]] = {}
    for row, (machine, group, count) in enumerate(table.rows("machine", "group", "count")):
        if count == 0:
            draft.faults.add(table.cell(row, "count"), f"there are 0 of the machine {machine}. Give 1 or more.")
        if len(rows) + (count or 1) > 2 * MOST_RESOURCES:
            raise InputError(f"{table.place(row)}: the machines pass the limit of {MOST_RESOURCES:,}.")
        alike = [f"{machine} {number + 1}" for number in range(count)] if (count or 1) > 1 else [machine]
        for name in alike:
            rows.setdefault(name, []).append(row)
        for name in (machine if len(alike) > 1 else None, group):
            if name is not None:
                members.setdefault(name, {}).update(dict.fromkeys(alike))
    for group, own in members.items():
        if group in rows and group not in own:
            cause = f"'{group}' is a machine here, and also a group of other machines. Rename one of the two."
            draft.faults.add(table.place(rows[group][0]), cause)

    named = set(draft.table["machine"]) - set(members)
    draft.machines = numbered([*named, *rows], "machines", draft.document.source)
    draft.machine_rows = [rows.get(name, []) for name in draft.machines]
    draft.groups = {group: tuple(sorted(draft.machines[name] for name in own)) for group, own in members.items()}
    draft.facts["groups"] = draft.groups

    unlimited = np.array([answer == "yes" for answer in draft.of_machines("unlimited")])
    if unlimited.any():
        draft.arrays["unlimited"] = unlimited
        draft.rules.add("unlimited")


RULE = Rule(columns={"machines": (MACHINE, GROUP, COUNT, UNLIMITED)}, read=_read)
