"""The time that a job takes from one machine to another. A row also holds for the way back, unless that has one."""

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import Rule

_COLUMNS = (
    Column("from", Kind.NAME, synonyms=("from machine", "origin")),
    Column("to", Kind.NAME, synonyms=("to machine", "destination")),
    Column("time", Kind.DURATION, synonyms=("transfer", "transfer time", "travel time", "duration")),
)


def _build(draft: Draft) -> None:
    table = draft.document.table("transfers")
    if not table:
        return
    times = draft.ticks(table["time"]).tolist()
    rows: dict[tuple[str, ...], int] = {}
    for row, (origin, target) in enumerate(table.rows("from", "to")):
        if origin == target and times[row] and origin not in draft.groups:
            draft.faults.add(table.place(row), f"a transfer from machine {origin} to itself takes no time. Give 0.")
        elif times[earlier := rows.setdefault((origin, target), row)] != times[row]:
            draft.faults.add(table.place(earlier, row), "one transfer has two different times. Keep one row.")

    # What is written last counts: a machine's own row over its group's, and a way's own over the way back.
    ways = []
    for pair, row in rows.items():
        origins, targets = (draft.machines_called(name, table.place(row)) for name in pair)
        breadth = len(origins) * len(targets)
        ways += [(-breadth, 0, targets, origins, row), (-breadth, 1, origins, targets, row)]
    transfers = np.zeros((len(draft.machines), len(draft.machines)), np.int64)
    for breadth, _, origins, targets, row in sorted(ways):
        transfers[(origins, targets) if breadth == -1 else np.ix_(origins, targets)] = times[row]
    np.fill_diagonal(transfers, 0)
    if transfers.any():
        draft.arrays["transfers"] = transfers
        draft.busy += int(transfers.max()) * len(draft.routing.job)
        draft.rules.add("transfers")


def _check(inspection: ShopInspection) -> None:
    shop = inspection.shop
    if shop.transfers is None:
        return
    before, after = inspection.instance.links
    leaves = inspection.end[before] + (0 if shop.wait is None else shop.wait[before])
    check_ways(inspection, before, after, leaves, inspection.start[after], "job")


def check_ways(
    inspection: ShopInspection, before: np.ndarray, after: np.ndarray, leaves: np.ndarray, due: np.ndarray, who: str
) -> None:
    """For pairs of operations: a job or a worker that `leaves` the first can be at the second when it is `due`."""
    instance = inspection.instance
    needed = instance.data.transfers[inspection.machine[before], inspection.machine[after]]  # type: ignore[index]

    def late(pair: int) -> str:
        traveller = "the job" if who == "job" else inspection.name("worker", after[pair])
        return (
            f"starts at {instance.moment(due[pair])} on {inspection.name('machine', after[pair])}, but {traveller} "
            f"leaves {inspection.name('machine', before[pair])} at {instance.moment(leaves[pair])} and needs "
            f"{instance.time(needed[pair])} to get there"
        )

    # To be due before leaving has been reported already, as precedence, wait or overlap.
    inspection.require(~inspection.planned[after] | (due < leaves) | (due - leaves >= needed), "transfer", late, after)


def _constrain(exact: Formulation) -> None:
    shop = exact.shop
    for before, after in zip(*exact.instance.links, strict=True) if shop.transfers is not None else ():
        if exact.planned[after]:
            leaves = exact.end[before] + (0 if shop.wait is None else int(shop.wait[before]))
            exact.after_way(before, after, leaves, exact.start[after], shop.transfers)


RULE = Rule(columns={"transfers": _COLUMNS}, build=_build, check=_check, constrain=_constrain)
