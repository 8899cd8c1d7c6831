"""Work that must keep a machine, a worker or a start: by the user's word, or by `freeze` as previously planned.

A frozen operation's start is settled last of all, by `repair`.
"""

import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.document import Column, Kind
from jaxsched.problems.shop import graphs
from jaxsched.problems.shop.data import NO_LIMIT, NOBODY, Pins, setups_of
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.begun import hours_of, open_time
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.situation import OPEN, PINNED, RUNNING, UNKNOWN, PreviousPlan, Situation

FREEZE = Column("freeze", Kind.DURATION, False, since=2)


def _read(draft: Draft) -> None:
    situation, modes = draft.situation, draft.modes
    kept = np.ones(len(modes.time), bool)
    for o in np.flatnonzero(situation.status == PINNED).tolist():
        own, machines, worker = modes.span(o), situation.choices[o], situation.worker[o]
        kept[own] = np.isin(modes.machine[own], machines or modes.machine[own])
        kept[own] &= (worker == NOBODY) | (modes.worker[own] == worker)
        if not kept[own].any():
            able = ", ".join(list(draft.machines)[m] for m in np.unique(modes.machine[own])[:10])
            cause = f"{draft.routing.describe(o)} is pinned to a machine or a worker that cannot do it."
            draft.faults.add(
                situation.places[o], f"{cause} Its machines are {able}: pin it to one, or add that option."
            )
    draft.faults.raise_any()
    draft.modes = modes.only(kept)

    freeze, previous = draft.document.setting("freeze"), draft.facts.get("previous")
    if previous is not None:
        _freeze(draft, situation, previous, situation.now + draft.document.ticks(freeze or 0))
    elif freeze is not None:
        raise InputError(f"{draft.document.source}: freeze needs the schedule to keep. Give it with --previous.")
    if situation.frozen.any() or (situation.start[situation.status == PINNED] != UNKNOWN).any():
        draft.rules.add("pins")


def _freeze(draft: Draft, situation: Situation, previous: PreviousPlan, until: int) -> None:
    modes, count = draft.modes, len(previous.known)
    soon = previous.known & (situation.status == OPEN) & (previous.setup_start < until)
    soon &= (until > situation.now) | ~situation.stalled
    there = modes.machine == previous.machine[modes.operation]
    same = there & (modes.worker == previous.worker[modes.operation])
    has_machine, has_mode = (np.bincount(modes.operation, found, count) > 0 for found in (there, same))
    draft.warn_of(
        np.flatnonzero(soon & ~has_machine).tolist(), "is not frozen, as it can no longer run on its previous machine"
    )
    under_way = soon & has_mode & (previous.setup_start < situation.now) & (previous.start >= situation.now)
    situation.prepared = _undisturbed(draft, situation, previous, under_way)
    situation.frozen = (soon & has_machine & (until > situation.now)) | situation.prepared
    situation.status[situation.frozen] = PINNED
    draft.rules |= {"progress"} if situation.prepared.any() else set()
    draft.modes = modes.only(~situation.frozen[modes.operation] | np.where(has_mode[modes.operation], same, there))


def _undisturbed(draft: Draft, situation: Situation, previous: PreviousPlan, under_way: np.ndarray) -> np.ndarray:
    """The setups that went as planned. Any that would stand in the way of other news is planned again."""
    if not under_way.any():
        return under_way
    modes, tools = draft.modes, np.array(draft.of_operations("tool"), object)
    news = (situation.status == PINNED) | situation.stalled
    upset = ~situation.begun & (news | ~previous.known)
    before = graphs.listed(draft.links.after, draft.links.before, len(upset))
    for o in draft.links.order.tolist():
        upset[o] |= any(upset[p] for p in before[o])
    kept = under_way & ~upset
    wanted = np.where((situation.start == UNKNOWN) & previous.known, previous.start, situation.start)
    for o in np.flatnonzero(kept).tolist():
        pinned = (situation.status == PINNED) & (wanted < previous.end[o])
        rivals = pinned | situation.stalled | ((situation.status == RUNNING) & ~situation.assumed)
        theirs = rivals[modes.operation]
        theirs &= ~situation.stalled[modes.operation] | (modes.machine == previous.machine[modes.operation])
        kept[o] = not (
            previous.machine[o] in modes.machine[theirs]
            or (previous.worker[o] != NOBODY and previous.worker[o] in modes.worker[theirs & _attends(draft)])
            or (tools[o] is not None and tools[o] in tools[rivals & (situation.status != RUNNING)])
        )
    return kept


def _attends(draft: Draft) -> np.ndarray:
    """Per mode, whether it may still need its worker."""
    return ~(draft.setters[draft.modes.machine] & draft.situation.begun[draft.modes.operation])


def _build(draft: Draft) -> None:
    situation = draft.situation
    if "pins" not in draft.rules:
        return
    start = np.where((situation.status == PINNED) & ~situation.frozen, situation.start, NO_LIMIT)
    draft.not_before(np.where(start == NO_LIMIT, 0, start))
    draft.arrays["pins"] = ranked(start, situation.now)
    if situation.prepared.any():
        _finish_setups(draft, situation, draft.facts["previous"])


def ranked(start: np.ndarray, frozen_until: int) -> Pins:
    rank = np.where(start == NO_LIMIT, NO_LIMIT, np.argsort(np.argsort(start, kind="stable")))
    return Pins(start, rank, np.count_nonzero(start <= frozen_until))


def _finish_setups(draft: Draft, situation: Situation, previous: PreviousPlan) -> None:
    """A setup under way holds its machine and worker until it is done, and its operation then needs none."""
    progress, prepared = draft.arrays["progress"], np.flatnonzero(situation.prepared)
    for o in prepared.tolist():
        machine, worker, begins = previous.machine[o], previous.worker[o], int(previous.setup_start[o])
        hours = hours_of(draft, machine, worker)
        setup = open_time(hours, begins, int(previous.start[o])) if previous.setup[o] == UNKNOWN else previous.setup[o]
        left = setup - open_time(hours, begins, situation.now)
        done = int(hours.after(situation.now, left)) if left > 0 else situation.now
        progress.machine_free[machine] = max(progress.machine_free[machine], done)
        if worker != NOBODY and (left > 0 or not draft.setters[machine]):
            progress.worker_free[worker] = max(progress.worker_free[worker], done)
            progress.worker_last[worker] = o
        draft.settled = max(draft.settled, done)
    if (setups := draft.arrays.get("setups")) is None:
        return

    # Each gets a family that is left like its own, but that takes no time to enter.
    size, family = setups.time.shape[2], setups.family.copy()
    families, family[prepared] = np.unique(family[prepared], return_inverse=True)
    family[prepared] += size
    time = np.pad(setups.time[:, np.r_[:size, families, size]], ((0, 0), (0, 0), (0, len(families))))
    own = None if setups.own is None else np.where(situation.prepared[:, None], 0, setups.own)
    draft.arrays["setups"] = setups_of(family, time, own)


def _check(inspection: ShopInspection) -> None:
    if (pins := inspection.shop.pins) is not None:
        start, instance = inspection.start, inspection.instance
        inspection.require(
            (pins.start == NO_LIMIT) | (start == pins.start),
            "pinned",
            lambda o: (
                f"starts at {inspection.time('start', o)}, but is pinned to {instance.moment(pins.start[o])}: "
                f"{instance.time(abs(start[o] - pins.start[o]))} off"
            ),
        )


def _constrain(exact: Formulation) -> None:
    for operation, time in enumerate(exact.shop.pins.start.tolist()) if exact.shop.pins is not None else ():
        if time != NO_LIMIT:
            exact.model.add(exact.start[operation] == time)


RULE = Rule(settings=(FREEZE,), read=_read, build=_build, check=_check, constrain=_constrain)
