"""Work that may not pause, and so must lie within one open stretch. Its setup may still pause."""

import numpy as np

from jaxsched.problems.document import Column, Kind
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.rule import YES_NO, Rule

PAUSE = Column("pause", Kind.NAME, False, choices=YES_NO, since=2)


def _read(draft: Draft) -> None:
    """Leave out the modes that fit no stretch."""
    unbroken = np.array([answer == "no" for answer in draft.of_operations("pause")])
    calendar, modes = draft.arrays.get("calendar"), draft.modes
    if calendar is None or not unbroken.any():
        return
    setter = np.array([attended == "setup" for attended in draft.of_machines("attended")])
    clock = calendar.clock[modes.machine, np.where(setter[modes.machine], NOBODY, modes.worker) + 1]
    longest = np.array([hours.longest_stretch() for hours in draft.facts["clocks"]])[clock]
    fits = ~unbroken[modes.operation] | (modes.time <= longest)
    for operation in np.setdiff1d(modes.operation, modes.operation[fits]).tolist():
        own = modes.operation == operation
        needed, most = (f"{t / draft.document.ticks_per_unit:g}" for t in (modes.time[own].min(), longest[own].max()))
        cause = (
            f"{draft.routing.describe(operation)} takes {needed} and may not pause, but no open stretch is over {most}."
        )
        draft.faults.add(draft.place(operation), f"{cause} Let it pause, split it, or lengthen a shift.")
    draft.faults.raise_any()
    draft.modes = modes.only(fits)
    draft.arrays["unbroken"] = unbroken
    draft.rules.add("no_pause")

    weekly = np.array([hours.longest_stretch(hours.repeats) for hours in draft.facts["clocks"]])[clock]
    if (fits & unbroken[modes.operation] & (modes.time > weekly)).any():
        draft.rules.add("rare_stretches")  # some work fits only dated extra hours, which a schedule can miss


def _check(inspection: ShopInspection) -> None:
    if inspection.shop.unbroken is not None:
        attendant = inspection.instance.attendant(inspection.machine, inspection.worker)
        paused = inspection.end - inspection.start - inspection.open_time(attendant, inspection.start, inspection.end)
        inspection.require(
            ~inspection.busy | (inspection.shop.unbroken == 0) | (paused == 0),
            "pause",
            lambda o: f"may not pause, but does for {inspection.instance.time(paused[o])}",
        )


def _constrain(exact: Formulation) -> None:
    for operation in np.flatnonzero(exact.shop.unbroken).tolist() if exact.shop.unbroken is not None else ():
        if exact.planned[operation]:
            work = sum(option.time * option.chosen for option in exact.options[operation])
            exact.model.add(exact.end[operation] - exact.start[operation] == work)


RULE = Rule(columns={"operations": (PAUSE,)}, read=_read, check=_check, constrain=_constrain)
