"""The text layouts of the public benchmarks, told apart by their content."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxsched import problems
from jaxsched.errors import InputError, warn
from jaxsched.instances.tables.cells import number
from jaxsched.problems.document import MOST_OPERATIONS, MOST_RESOURCES, MOST_ROWS, Document, Number, Table, plain

_NUMERIC = re.compile(r"[\s.+-]*+\d[\s\d.+-]*+", re.ASCII)
_END_OF_JOB = ["-1", "-1"]  # as Da Col and Teppan (2022) write it


class Line(NamedTuple):
    number: int
    text: str

    @property
    def numeric(self) -> bool:
        return bool(_NUMERIC.fullmatch(self.text))


class Misfit(Exception):
    """The file is not in the layout being tried. `progress` is how far it did fit."""

    def __init__(self, line: int, cause: str, progress: int = 0) -> None:
        self.line, self.cause, self.progress = line, cause, progress


class Numbers:
    """The numbers of one line, taken in turn."""

    def __init__(self, line: Line, owner: str) -> None:
        self.line, self.owner, self.words, self.at = line, owner, line.text.split(), 0

    def misfit(self, cause: str) -> Misfit:
        return Misfit(self.line.number, f"{self.owner} {cause}", self.at)

    def take(self, what: str) -> Number:
        if self.at == len(self.words):
            raise self.misfit(f"ends where {what} should be. The line is cut short.")
        try:
            value = number(self.words[self.at])
        except ValueError:
            raise self.misfit(f"has '{self.words[self.at][:40]}' where {what} should be.") from None
        if value < 0:
            raise self.misfit(f"has {plain(value)} as {what}, which cannot be negative.")
        self.at += 1
        return value

    def whole(self, what: str, low: int, high: int) -> int:
        value = self.take(what)
        if isinstance(value, Fraction) or not low <= value <= high:
            self.at -= 1
            raise self.misfit(f"has {plain(value)} as {what}, which must be a whole number from {low} to {high:,}.")
        return value

    def finish(self) -> None:
        if left := self.words[self.at :]:
            raise self.misfit(f"has numbers left over: {' '.join(left[:8])}. Remove them, or mend its counts.")


Row = tuple[Any, ...]  # operation, machine, (worker,) time
JobReader = Callable[[Numbers, list[int]], Iterator[Row]]


def _operations(numbers: Numbers) -> range:
    if numbers.words == ["0"]:
        numbers.at = MOST_OPERATIONS  # no layout fits such a line any better
        raise numbers.misfit("has no operation. Remove its line, and count one job less in the header.")
    return range(1, numbers.whole("its number of operations", 1, MOST_OPERATIONS) + 1)


def _flexible_job(numbers: Numbers, sizes: list[int]) -> Iterator[Row]:
    for operation in _operations(numbers):
        yield from _options(numbers, operation, sizes[0])


def _options(numbers: Numbers, operation: int, machines: int) -> Iterator[Row]:
    for _ in range(numbers.whole(f"the number of machines of operation {operation}", 1, machines)):
        yield operation, numbers.whole("a machine", 0, machines), numbers.take("a time")


def _job_shop_job(numbers: Numbers, sizes: list[int]) -> Iterator[Row]:
    # Jobs may differ in length; `_read_jobs` tells that from one line that lost or gained a pair.
    if len(numbers.words) > 2 and numbers.words[-2:] == _END_OF_JOB:
        del numbers.words[-2:]
    for operation in range(1, (len(numbers.words) + 1) // 2 + 1):
        yield operation, numbers.whole("a machine", 0, sizes[0]), numbers.take("a time")


def _worker_job(numbers: Numbers, sizes: list[int]) -> Iterator[Row]:
    for operation in _operations(numbers):
        for _ in range(numbers.whole(f"the number of machines of operation {operation}", 1, sizes[0])):
            machine = numbers.whole("a machine", 0, sizes[0])
            for _ in range(numbers.whole(f"the number of workers of operation {operation}", 1, sizes[1])):
                yield operation, machine, numbers.whole("a worker", 0, sizes[1]), numbers.take("a time")


class _Layout(NamedTuple):
    name: str
    problem: str
    resources: tuple[str, ...]
    job: JobReader
    headers: tuple[int, ...]  # how many numbers its first line may have


_JOB_SHOP = _Layout("job shop, a line of machine and time pairs per job", "flexible", ("machine",), _job_shop_job, (2,))
_LAYOUTS = (
    _Layout("flexible job shop", "flexible", ("machine",), _flexible_job, (2, 3)),
    _JOB_SHOP,
    _Layout("flexible job shop with workers", "dual-resource", ("machine", "worker"), _worker_job, (3,)),
)


def content_lines(text: str) -> list[Line]:
    stripped = (Line(i, line.split("#")[0].replace("\xa0", " ").strip()) for i, line in enumerate(text.split("\n"), 1))
    return [line for line in stripped if line.text]


def recognises(text: str) -> bool:
    """Whether the text holds a benchmark's header, followed by numbers or by Taillard's caption."""
    lines = content_lines(text[:100_000])[:200]
    tabs = 0
    for line, after in zip(lines, [*lines[1:], Line(0, "0")], strict=False):
        if line.numeric and len(line.text.split()) >= 2:
            if after.text.lower() == "times":
                return True
            under_header = tabs >= 2 and line.text.count("\t") >= 2  # a table whose names are all numbers
            return not under_header and len(line.text.split()) <= 6 and after.text[0] in "-0123456789"
        if not line.numeric and len(re.findall(r"[,;\t|] *\"?[\d.]+\"? *(?=[,;\t|]|$)", line.text)) >= 2:
            return False
        tabs = max(tabs, line.text.count("\t"))
    return False


def read(text: str, source: str, problem: str | None = None) -> Document:
    lines = content_lines(text)
    lines = lines[next(i for i, line in enumerate(lines) if line.numeric and len(line.text.split()) >= 2) :]
    try:
        if len(lines) > 1 and lines[1].text.lower() == "times":
            return _taillard(lines, source, problem)
        if _lists_arcs(lines):
            return _graph(lines, source, problem)
        misfits, fits = [], []
        for layout in _LAYOUTS:
            if len(lines[0].text.split()) in layout.headers:
                try:
                    fits.append((layout, _read_jobs(layout, lines)))
                except Misfit as misfit:
                    misfits.append(misfit)
        if not fits and not misfits:
            raise Misfit(lines[0].number, "the header must be the numbers of jobs and machines, and at most one more.")
        if not fits:  # the layout that fitted for longest is the one that was meant
            raise max(misfits, key=lambda misfit: (misfit.line, misfit.progress))
    except Misfit as misfit:
        raise InputError(f"{source}, line {misfit.line}: {misfit.cause}") from None
    if len(fits) > 1 and problem != "dual-resource":
        fits.sort(key=lambda fit: fit[0] is not _JOB_SHOP or source.lower().endswith(".fjs"))
        warn(f"{source} fits two layouts, and is read as: {fits[0][0].name}. A table would leave no doubt.")
    layout, (sizes, rows, places, rest) = fits[-1 if problem == "dual-resource" else 0]
    return _document(layout, sizes, rows, places, rest, source, problem)


def _header(line: Line, resources: tuple[str, ...]) -> tuple[int, list[int]]:
    numbers = Numbers(line, "the header")
    jobs = numbers.whole("the number of jobs", 1, MOST_OPERATIONS)
    return jobs, [numbers.whole(f"the number of {name}s", 1, MOST_RESOURCES) for name in resources]


def _read_jobs(layout: _Layout, lines: list[Line]) -> tuple[list[int], list[Row], list[int], list[Line]]:
    jobs, sizes = _header(lines[0], layout.resources)
    rows: list[Row] = []
    places: list[int] = []
    for job, line in enumerate(lines[1 : jobs + 1], 1):
        numbers = Numbers(line, f"job {job}")
        rows += [(job, *row) for row in layout.job(numbers, sizes)]
        places += [line.number] * (len(rows) - len(places))
        numbers.finish()
        if len(rows) > MOST_ROWS:
            raise Misfit(line.number, f"the operations' options pass the limit of {MOST_ROWS:,}.", MOST_ROWS)
    if len(lines) <= jobs:
        cause = f"the file ends after {len(lines) - 1} of its {jobs} jobs. It is cut short."
        raise Misfit(lines[-1].number, cause, MOST_OPERATIONS)
    if layout is _JOB_SHOP:
        _check_whole(lines[1 : jobs + 1], sizes[0])
    if lines[jobs + 1 :] and lines[jobs + 1].numeric:
        raise Misfit(lines[jobs + 1].number, f"numbers are left over after the {jobs} jobs that the header declares.")
    return sizes, rows, places, lines[jobs + 1 :]


def _check_whole(jobs: list[Line], machines: int) -> None:
    """A job shop's line has no count of its own, so only the other lines can show that it lost or gained a pair."""
    words = [line.text.split() for line in jobs]
    unmarked = [job for job, own in enumerate(words) if own[-2:] != _END_OF_JOB]
    odd = [job for job, own in enumerate(words) if len(own) != 2 * machines]
    if 0 < len(unmarked) < len(jobs):
        job, cause = unmarked[0], "does not end with -1 -1, as other jobs do. The line is cut short."
    elif unmarked and len(odd) == 1:
        job = odd[0]
        cause = f"has {len(words[job]) // 2} operations for {machines} machines, unlike any other job."
        cause += " Mend the line, or use a table."
    else:
        return
    raise Misfit(jobs[job].number, f"job {job + 1} {cause}", len(words[job]))


def _lists_arcs(lines: list[Line]) -> bool:
    """In the other layouts with three numbers in the header, no job is as short as an arc, and no count is 0."""
    header, arcs = lines[0].text.split(), [line.text.split() for line in lines[1:3]]
    if len(header) != 3 or not arcs or not all(word.isdigit() for word in header):
        return False
    if header[1] == "0":
        return len(arcs[0]) % 2 == 1 and arcs[0][0] == str(len(arcs[0]) // 2)
    return len(arcs) == 2 and all(len(arc) == 2 for arc in arcs[: 1 if header[1] == "1" else 2])


def _graph(lines: list[Line], source: str, problem: str | None) -> Document:
    """The layout of Birgin et al. (2014): a line for each arc, then one for each operation, all counted from 0."""
    header = Numbers(lines[0], "the header")
    count = header.whole("the number of operations", 1, MOST_OPERATIONS)
    arc_count = header.whole("the number of arcs", 0, MOST_ROWS)
    machines = header.whole("the number of machines", 1, MOST_RESOURCES)
    arc_lines, operation_lines = lines[1 : arc_count + 1], lines[arc_count + 1 : arc_count + count + 1]
    arcs = []
    for arc, line in enumerate(arc_lines, 1):
        numbers = Numbers(line, f"arc {arc} of {arc_count}")
        arcs.append((numbers.whole("an operation", 0, count - 1), numbers.whole("an operation", 0, count - 1)))
        numbers.finish()
    job = _connected_parts(count, arcs)
    rows: list[Row] = []
    places: list[int] = []
    for operation, line in enumerate(operation_lines):
        numbers = Numbers(line, f"operation {operation}")
        rows += [(job[operation], *row) for row in _options(numbers, operation, machines)]
        places += [line.number] * (len(rows) - len(places))
        numbers.finish()
        if len(rows) > MOST_ROWS:
            raise Misfit(line.number, f"the operations' options pass the limit of {MOST_ROWS:,}.")
    if len(operation_lines) < count:
        cause = f"the file ends after {len(operation_lines)} of its {count} operations. It is cut short."
        raise Misfit(lines[-1].number, cause)
    rest = lines[arc_count + count + 1 :]
    if rest and rest[0].numeric:
        raise Misfit(rest[0].number, f"numbers are left over after the {count} operations that the header declares.")

    layout = _LAYOUTS[0]._replace(name="flexible job shop with a precedence graph")
    document = _document(layout, [machines], rows, places, rest, source, problem)
    if arcs:
        links = [tuple(map(str, (job[later], later, job[earlier], earlier))) for earlier, later in arcs]
        columns = ("job", "operation", "after_job", "after_operation")
        places = [line.number for line in arc_lines]
        document.tables["precedences"] = Table.of(columns, links, f"{source}, line", places)
    return document


def _connected_parts(count: int, arcs: list[tuple[int, int]]) -> list[int]:
    """The part of the graph that each operation lies in. Parts count from 1, in the order of their first operations."""
    from scipy.sparse import coo_array, csgraph

    ends = np.array(arcs, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(arcs)), tuple(ends)), shape=(count, count))
    return (csgraph.connected_components(graph, directed=False)[1] + 1).tolist()


def _taillard(lines: list[Line], source: str, problem: str | None) -> Document:
    jobs, sizes = _header(lines[0], ("machine",))
    if jobs * sizes[0] > MOST_OPERATIONS:
        raise Misfit(lines[0].number, f"{jobs * sizes[0]:,} operations pass the limit of {MOST_OPERATIONS:,}.")
    if len(lines) < 2 * jobs + 3 or lines[jobs + 2].text.lower() != "machines":
        at = lines[-1 if len(lines) < 2 * jobs + 3 else jobs + 2].number
        raise Misfit(at, f"expected {jobs} lines of times, the word Machines, and {jobs} lines of machines.")
    rows, places = [], []
    for job in range(1, jobs + 1):
        times, machines = Numbers(lines[job + 1], f"job {job}"), Numbers(lines[jobs + job + 2], f"job {job}")
        for operation in range(1, sizes[0] + 1):
            rows.append((job, operation, machines.whole("a machine", 0, sizes[0]), times.take("a time")))
            places.append(machines.line.number)
        times.finish()
        machines.finish()
    rest = lines[2 * jobs + 3 :]
    if rest and rest[0].numeric:
        raise Misfit(rest[0].number, f"numbers are left over after the {jobs} jobs that the header declares.")
    layout = _JOB_SHOP._replace(name="job shop, Taillard's matrices of times and machines")
    return _document(layout, sizes, rows, places, rest, source, problem)


def _document(
    layout: _Layout,
    sizes: list[int],
    rows: list[Row],
    places: list[int],
    rest: list[Line],
    source: str,
    problem: str | None,
) -> Document:
    if any(line.numeric for line in rest):
        warn(f"{source} goes on after its first instance, at line {rest[0].number}; only the first is read")
    table = Table.of(("job", "operation", *layout.resources, "time"), rows, f"{source}, line", places)
    tables, how = {"operations": table}, layout.name
    for name, size in zip(layout.resources, sizes, strict=True):
        lowest = min(1, *set(table[name]))
        if lowest == 0 and size in table[name]:
            place = table.place(table[name].index(0), table[name].index(size))
            raise InputError(f"{place}: {name}s 0 and {size} both occur, but the header declares only {size} {name}s.")
        if len(set(table[name])) < size:
            tables[f"{name}s"] = Table({name: [str(lowest + i) for i in range(size)]})
        how += f"; {name}s from {lowest}"
    for name in ("job", "operation", *layout.resources):
        table.columns[name] = list(map(str, table[name]))
    return as_problem(layout.problem, problem, tables, source, how)


def as_problem(own: str, wanted: str | None, tables: dict[str, Table], source: str, how: str) -> Document:
    """A benchmark's tables as the problem that the user asked for, if they can be one."""
    name = wanted or own
    if name not in (("flexible", "pickup") if own == "flexible" else (own,)):
        problems.model(name)
        cure = f"Extend it with: jaxsched generate {name} --from FILE" if name in ("dual-resource", "hoist") else ""
        raise InputError(f"{source} is a {own} instance ({how}), not a {name} one. {cure}".strip())
    return Document(name, problems.model(name).schema, tables, source=source, how=how)
