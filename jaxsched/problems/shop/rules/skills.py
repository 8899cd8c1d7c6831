"""The workers by name, and who can run which machine."""

import dataclasses

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.routing import MACHINE, numbered
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.rules.rule import Rule

WORKER = Column("worker", Kind.NAME, synonyms=("operator", "employee", "staff", "person", "technician"))
ANY_WORKER = dataclasses.replace(WORKER, required=False)


def _read(draft: Draft) -> None:
    table = draft.document.table("skills")
    names = {*draft.table["worker"], *draft.document.table("workers")["worker"], *table["worker"]}
    draft.workers = numbered(names, "workers", draft.document.source)
    skilled: dict[int, set[int]] = {}
    unstaffed: dict[int, int] = {}
    for row, (worker, name) in enumerate(table.rows("worker", "machine")):
        for machine in draft.machines_called(name, table.place(row)):
            if worker is None:
                unstaffed[machine] = row
            else:
                skilled.setdefault(machine, set()).add(draft.workers[worker])
    for row in sorted({row for machine, row in unstaffed.items() if machine not in skilled}):
        cause = f"nobody can run {table['machine'][row]}. Name a worker, or delete the row if it needs none."
        draft.faults.add(table.place(row), cause)
    draft.skills = {machine: sorted(workers) for machine, workers in skilled.items()}


RULE = Rule(columns={"operations": (ANY_WORKER,), "workers": (WORKER,), "skills": (ANY_WORKER, MACHINE)}, read=_read)
