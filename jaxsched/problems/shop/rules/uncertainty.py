"""The least and the most that an operation's work may take. Only scenarios read these."""

import numpy as np

from jaxsched.problems.document import Column, Kind, plain
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.rules.rule import Rule

TIME_LOW = Column("time_low", Kind.DURATION, False, since=2)
TIME_HIGH = Column("time_high", Kind.DURATION, False, since=2)
SPREAD = Column("spread", Kind.NUMBER, False, since=2)
SCENARIOS = Column("scenarios", Kind.COUNT, False, since=2)
MOST_SCENARIOS = 1_000_000


def _read(draft: Draft) -> None:
    """Before progress shortens or takes away any mode."""
    document, table, modes = draft.document, draft.table, draft.modes
    spread, scenarios = document.setting("spread"), document.setting("scenarios")
    if spread is not None and spread > 1:
        cause = f"the spread is {plain(spread)}, but it is a share of the work, from 0 to 1. For 20%, give 0.2."
        draft.faults.add(document.source, cause)
    if scenarios is not None and not 1 <= scenarios <= MOST_SCENARIOS:
        draft.faults.add(document.source, f"there are {scenarios:,} scenarios. Give 1 to {MOST_SCENARIOS:,}.")
    if spread is None and not (table.uses("time_low") or table.uses("time_high")):
        return
    work = np.zeros(len(table), np.int64)
    work[modes.row] = modes.time
    draft.shares = np.empty((2, len(table)))
    for shares, column, sign, side in zip(
        draft.shares, (TIME_LOW, TIME_HIGH), (-1, 1), ("above", "below"), strict=True
    ):
        given = draft.ticks(table[column.name], -1)
        shares[:] = np.where(given < 0, float(1 + sign * (spread or 0)), given / work.clip(min=1))
        wrong = (given >= 0) & ((sign * (given - work) < 0) | ((work == 0) & (given > 0)))
        for row in np.intersect1d(np.flatnonzero(wrong), modes.row).tolist():
            stated = f"{work[row] / document.ticks_per_unit:.15g}"
            cause = f"is {side} the work of {stated}" if work[row] else "cannot widen a time of 0"
            cure = "It bounds the operation's whole work, for all pieces: mend it, or leave it empty."
            draft.faults.add(table.cell(row, column.name), f"{plain(table[column.name][row])} {cause}. {cure}")


def _build(draft: Draft) -> None:
    if draft.shares is not None:
        draft.facts["shares"] = np.stack([draft.modes.padded(own[draft.modes.row]) for own in draft.shares])


RULE = Rule(columns={"operations": (TIME_LOW, TIME_HIGH)}, settings=(SPREAD, SCENARIOS), read=_read, build=_build)
