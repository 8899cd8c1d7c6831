"""A worker is held from the start of a setup to the end of the work; a setter only until the setup is done."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from jaxsched.errors import InputError
from jaxsched.problems.document import Column, Kind
from jaxsched.problems.shop.data import NOBODY, Crew
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation, Option, Term, grouped
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.modes import shortest
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.rules.transfers import check_ways

MOST_PAIRS = 500_000

ATTENDED = Column("attended", Kind.NAME, False, choices=("all", "setup"), since=2)


def _build(draft: Draft) -> None:
    modes = draft.modes
    staffed = modes.worker != NOBODY
    if not staffed.any():
        return
    setter = np.array([attended == "setup" for attended in draft.of_machines("attended")])
    with_setter = setter[modes.machine] & staffed
    walks = draft.arrays.get("transfers") if draft.walking else None
    draft.arrays["crew"] = Crew(
        worker=modes.padded(modes.worker),
        shortest=shortest(modes.worker, np.where(with_setter, 1, modes.time), len(draft.workers)),
        setter=setter if with_setter.any() else None,
        walks=walks,
        shortcut=None if walks is None else _shortcuts(walks),
    )
    draft.rules |= {"workers", "setters"} if with_setter.any() else {"workers"}


def _shortcuts(walks: np.ndarray) -> np.ndarray:
    """All zero where the ways obey the triangle inequality."""
    walks = walks.clip(max=2**30).astype(np.int32)
    gain = np.zeros_like(walks)
    for origin, direct in enumerate(walks):
        if len(targets := np.flatnonzero(direct)):
            gain[origin] = ((direct[targets] - walks[:, targets]).max(axis=1) - direct).clip(min=0)
    return gain


def _check(inspection: ShopInspection) -> None:
    crew, instance = inspection.shop.crew, inspection.instance
    if crew is None:
        return
    machine, worker, begins = inspection.machine, inspection.worker, inspection.setup_start
    setter = instance.has_setter(machine)
    needed = inspection.busy & (~setter | (inspection.setup > 0))
    inspection.require(
        ~(needed & setter & (worker == NOBODY)) | (crew.worker[np.arange(len(worker)), inspection.mode] == NOBODY),
        "eligibility",
        lambda o: f"needs a worker for its setup on {inspection.name('machine', o)}",
    )
    set_up = instance.on_clocks(Hours.after, machine, worker, begins, inspection.setup) if setter.any() else begins
    relieved = np.where(setter, set_up, inspection.end)
    before = inspection.exclusive("worker", needed & (worker != NOBODY), begins, relieved)
    if crew.walks is not None:
        after = np.flatnonzero(before >= 0)
        check_ways(inspection, before[after], after, relieved[before[after]], begins[after], "worker")


def _constrain(exact: Formulation) -> None:
    crew, model = exact.shop.crew, exact.model
    if crew is None:
        return
    duties = {}
    for worker, users in grouped(exact.busy, "worker").items():
        if worker != NOBODY:
            duties[worker] = own = [_as_duty(exact, option) for option in users]
            model.add_no_overlap(_held(exact, option) for option in own)
            exact.loads.append(sum(option.time * option.chosen for option in own if not exact.has_setter(option)))
    if crew.walks is not None:
        _add_walks(exact, crew, list(duties.values()))


def _as_duty(exact: Formulation, option: Option) -> Option:
    """The option, as chosen only if its worker is needed."""
    if not exact.has_setter(option):
        return option
    needed, sets_up = exact.flag(), exact.sets_up[option.operation]
    exact.model.add_min_equality(needed, [option.chosen, sets_up])
    return option._replace(chosen=needed)


def _held(exact: Formulation, duty: Option) -> Term:
    if not exact.has_setter(duty):
        return exact.holding(duty)
    return exact.interval(exact.setup_start[duty.operation], exact.setup_end[duty.operation], 1, duty.chosen)


def _add_walks(exact: Formulation, crew: Crew, workers: list[list[Option]]) -> None:
    shop, model = exact.shop, exact.model
    tasks = [{o: exact.any_of(own) for o, own in grouped(duties, "operation").items()} for duties in workers]
    if (pairs := sum(len(own) * (len(own) - 1) // 2 for own in tasks)) > MOST_PAIRS:
        raise InputError(
            f"{exact.instance.document.source}: exact would have to order {pairs:,} pairs of operations for the "
            f"workers' transfers, and its limit is {MOST_PAIRS:,}. Use auto."
        )

    @functools.cache
    def relieved(operation: int) -> Term:
        if not any(map(exact.has_setter, exact.options[operation])):
            return exact.end[operation]
        time = exact.time()
        for option in exact.options[operation]:
            until = exact.setup_end if exact.has_setter(option) else exact.end
            model.add(time == until[operation]).only_enforce_if(option.chosen)
        return time

    @functools.cache
    def reaches(first: int, second: int) -> Term:
        """A literal under which a worker can walk from the first operation to the second."""
        if shop.strands is None and crew.setter is None and shop.job[first] == shop.job[second] and second < first:
            return False
        literal = exact.flag()
        exact.after_way(first, second, relieved(first), exact.setup_start[second], crew.walks, literal)
        return literal

    gain = crew.shortcut.max(axis=0)  # type: ignore[union-attr]
    for duties, does in zip(workers, tasks, strict=True):
        # Unless an operation is a short cut, room between neighbours implies room between any two, and
        # that solves much faster than a tour.
        if any((1 if exact.has_setter(duty) else duty.time) < gain[duty.machine] for duty in duties):
            _add_tour(exact, does, reaches)
        else:
            for a, b in itertools.combinations(does, 2):
                model.add_bool_or([~does[a], ~does[b], reaches(a, b), reaches(b, a)])


def _add_tour(exact: Formulation, does: dict[int, Term], reaches: Callable[[int, int], Term]) -> None:
    """A circuit through the operations that one worker does, from and to node 0."""
    idle = exact.flag()
    arcs = [(0, 0, idle)]
    for node, a in enumerate(does, 1):
        arcs += [(node, node, ~does[a]), (0, node, exact.flag()), (node, 0, exact.flag())]
        exact.model.add_implication(does[a], ~idle)
        for other, b in enumerate(does, 1):
            if a != b:
                arcs.append((node, other, exact.flag()))
                exact.model.add_bool_or([~arcs[-1][2], reaches(a, b)])
    exact.model.add_circuit(arcs)


RULE = Rule(columns={"machines": (ATTENDED,)}, build=_build, check=_check, constrain=_constrain)
