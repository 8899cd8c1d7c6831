"""Which operation starts after which. A job is a chain, unless links between its own operations are listed."""

import dataclasses
import graphlib
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jaxsched.errors import unknown
from jaxsched.problems.document import MOST_ROWS, Column, Kind
from jaxsched.problems.routing import OPERATION
from jaxsched.problems.shop import graphs
from jaxsched.problems.shop.data import NO_LIMIT
from jaxsched.problems.shop.draft import Draft, Order
from jaxsched.problems.shop.formulation import Formulation
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.rules.jobs import ORDER
from jaxsched.problems.shop.rules.rule import Rule

AFTER = Column("after", Kind.NAME, False, since=2)
PARENT = Column("parent", Kind.NAME, False, since=2)
_AFTER_JOB = Column("after_job", Kind.NAME, unless=("after_operation",))
_AFTER_OPERATION = Column("after_operation", Kind.NAME, False)

End = tuple[int, int | None]  # a job, and one of its operations or None for its first or last ones
Request = tuple[End, End, str]  # what ends first, what starts after it, and the place that says so


class _Names:
    """Finds jobs and operations by name, and notes a fault for those that do not exist."""

    def __init__(self, draft: Draft) -> None:
        self.draft, routing = draft, draft.routing
        self.jobs = {name: number for number, name in enumerate(routing.jobs)}
        self.steps = {pair: o for o, pair in enumerate(zip(routing.job.tolist(), routing.operations, strict=True))}
        self.anywhere = defaultdict(list)
        for (job, name), operation in self.steps.items():
            self.anywhere[name].append((job, operation))
        self.of_part = defaultdict(list)
        for name, part in zip(routing.jobs, draft.facts["parts"], strict=True):
            self.of_part[part].append(name)

    def end(self, job: str, operation: str | None, place: str) -> End | None:
        if job not in self.jobs:
            self.draft.faults.add(place, str(unknown("job", job, self.draft.routing.jobs[:50])))
            return None
        number, routing = self.jobs[job], self.draft.routing
        if operation is not None and (number, operation) not in self.steps:
            own = routing.operations[routing.first[number] : routing.first[number + 1]]
            self.draft.faults.add(place, str(unknown(f"operation of job {job}", operation, own[:50])))
            return None
        return number, None if operation is None else self.steps[number, operation]

    def mentioned(self, job: int, text: str) -> End | None:
        """An operation of this job; the only one of that name; a job; or JOB/OPERATION."""
        if (job, text) in self.steps:
            return job, self.steps[job, text]
        if len(self.anywhere.get(text, ())) == 1:
            return self.anywhere[text][0]
        if text in self.jobs:
            return self.jobs[text], None
        for mark in re.finditer(r"\s*[/:]\s*", text):
            other = self.jobs.get(text[: mark.start()], -1), text[mark.end() :]
            if other in self.steps:
                return other[0], self.steps[other]
        return None


def _requests(draft: Draft) -> Iterator[Request]:
    names, routing, table = _Names(draft), draft.routing, draft.document.table("precedences")
    for row, (job, step, other, other_step) in enumerate(
        table.rows("job", "operation", "after_job", "after_operation")
    ):
        place, of_part = table.place(row), job not in names.jobs and job in names.of_part
        for name in names.of_part[job] if of_part else [job]:  # a part's row holds for each of its jobs
            first = names.end(name if other in (None, job) else other, other_step, place)
            second = names.end(name, step, place)
            if first and second:
                yield first, second, place

    for operation, text in enumerate(draft.of_operations("after")):
        if text is None:
            continue
        job, place = int(routing.job[operation]), draft.place(operation)
        for word in [text] if names.mentioned(job, text) else filter(None, re.split(r"\s*[,;+&|]\s*", text)):
            if first := names.mentioned(job, word):
                yield first, (job, operation), place
            else:
                cause = f"{routing.describe(operation)} comes after '{word}', which is no operation of that job."
                draft.faults.add(place, f"{cause} Write one of another job as JOB/OPERATION.")

    jobs = draft.document.table("jobs")
    for job, parent in enumerate(draft.of_jobs("parent")):
        rows = draft.job_rows.get(routing.jobs[job])
        if parent is not None:
            place = jobs.place(rows[0]) if rows and jobs.uses("parent") else draft.place(routing.first[job])
            if second := names.end(parent, None, place):
                yield (job, None), second, place


def _links(draft: Draft) -> tuple[np.ndarray, np.ndarray, dict[tuple[int, int], str]]:
    """Each link's two operations, and the places of the listed ones."""
    routing, jobs = draft.routing, draft.document.table("jobs")
    listed = (
        draft.document.table("precedences") or any(map(draft.table.uses, ("after", "parent"))) or jobs.uses("parent")
    )
    requests = list(_requests(draft)) if listed else []
    places = {(a, b): place for (j, a), (k, b), place in requests if j == k and a is not None and b is not None}
    branching = np.isin(routing.job, [routing.job[a] for a, _ in places])
    chained = np.flatnonzero((np.diff(routing.job) == 0) & ~branching[1:])
    leading = {*chained.tolist(), *(a for a, _ in places)} if requests else set()
    following = {*(chained + 1).tolist(), *(b for _, b in places)} if requests else set()

    def meant(end: End, inner: set[int]) -> list[int]:
        job, operation = end
        own = range(routing.first[job], routing.first[job + 1])
        return [o for o in own if o not in inner] if operation is None else [operation]

    for first, second, place in requests:
        before, after = meant(first, leading), meant(second, following)
        if len(places) + len(before) * len(after) > MOST_ROWS:
            draft.faults.add(place, f"the links between operations pass the limit of {MOST_ROWS:,}.")
            break
        places |= {(a, b): place for a in before for b in after}
    pairs = np.array(list(places), np.int64).reshape(-1, 2)
    return np.r_[chained, pairs[:, 0]], np.r_[chained + 1, pairs[:, 1]], places


def _read(draft: Draft) -> None:
    job = draft.routing.job
    before, after, places = _links(draft)
    try:
        order = graphs.sorted_by_links(len(job), before, after)
    except graphlib.CycleError as error:
        _refuse_cycle(draft, error.args[1], places)
        raise
    chains = len(before) == len(job) - len(draft.routing.jobs) and (after == before + 1).all()
    if not (chains and (job[before] == job[after]).all()):
        draft.rules.add("precedences")
    draft.links = Order(before, after, order)


def _build(draft: Draft) -> None:
    (before, after, order), max_wait = draft.links, draft.arrays.get("max_wait")
    if draft.rules & {"precedences", "max_wait", "pins", "progress"}:
        coupling = None if max_wait is None else np.where(draft.situation.begun, NO_LIMIT, max_wait)
        draft.arrays["strands"], order = graphs.as_strands(draft.routing.job, before, after, coupling)
    draft.arrays["links"] = graphs.as_links(before, after, order)


def _refuse_cycle(draft: Draft, cycle: list[int], places: dict[tuple[int, int], str]) -> None:
    place = next(places[pair] for pair in itertools.pairwise(cycle) if pair in places)
    steps = [draft.routing.describe(operation) for operation in cycle]
    shown = steps if len(steps) <= 20 else [*steps[:10], "...", *steps[-9:]]
    draft.faults.add(place, f"these operations wait for each other in a cycle: {' -> '.join(shown)}. Remove one link.")
    draft.faults.raise_any()


def _check(inspection: ShopInspection) -> None:
    before, after = inspection.instance.links
    routing = inspection.instance.routing

    def early(link: int) -> str:
        first, second = before[link], after[link]
        own = routing.job[first] == routing.job[second]
        other = f"operation {routing.operations[first]}" if own else routing.describe(first)
        return f"starts at {inspection.time('start', second)}, before {other} ends at {inspection.time('end', first)}"

    inspection.require(inspection.start[after] >= inspection.end[before], "precedence", early, after)


def _constrain(exact: Formulation) -> None:
    for before, after in zip(*exact.instance.links, strict=True):
        exact.model.add(exact.start[after] >= exact.end[before])


READING = Rule(read=_read)  # early, as progress needs the links
RULE = Rule(
    columns={
        "operations": (AFTER, PARENT),
        "jobs": (PARENT,),
        "precedences": (ORDER, dataclasses.replace(OPERATION, required=False), _AFTER_JOB, _AFTER_OPERATION),
    },
    build=_build,
    check=_check,
    constrain=_constrain,
)
