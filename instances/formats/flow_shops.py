"""Flow-shop benchmarks: Taillard's (1993) matrix with a line per machine, and the job shop's layout."""

import dataclasses
import itertools

from jaxsched import problems
from jaxsched.errors import InputError, warn
from jaxsched.instances.formats import benchmarks
from jaxsched.instances.formats.benchmarks import Line, Misfit, Numbers
from jaxsched.problems.document import MOST_OPERATIONS, MOST_RESOURCES, Document, Table

PROBLEM = "flow-shop"
_CAPTION = "processing times"


def recognises(text: str, problem: str | None) -> bool:
    """Unasked, only a file with Taillard's caption is a flow shop."""
    lines = benchmarks.content_lines(text[:100_000])[:3]
    captioned = any(_is_caption(after) and line.numeric for line, after in itertools.pairwise(lines))
    return captioned or (problem == PROBLEM and benchmarks.recognises(text))


def read(text: str, source: str, problem: str | None = None) -> Document:
    lines = benchmarks.content_lines(text)
    header, *body = lines[next(i for i, line in enumerate(lines) if line.numeric and len(line.text.split()) >= 2) :]
    captioned = bool(body) and _is_caption(body[0])
    if captioned or _is_matrix(header, body):
        try:
            table = _matrix(header, body[captioned:], source)
        except Misfit as misfit:
            raise InputError(f"{source}, line {misfit.line}: {misfit.cause}") from None
        how = "flow shop, Taillard's matrix with a line per machine"
        return benchmarks.as_problem(PROBLEM, problem, {"operations": table}, source, how)
    shop = benchmarks.read(text, source)
    table = shop.table("operations")
    if beyond := sorted(
        {*shop.tables, *table.columns} - {"operations", "machines", "job", "operation", "machine", "time"}
    ):
        raise InputError(f"{source} has {', '.join(beyond)}, which a flow shop has not. Leave out --problem.")
    schema = problems.model(PROBLEM).schema
    return dataclasses.replace(shop, problem=PROBLEM, schema=schema, tables={"operations": table})


def _is_caption(line: Line) -> bool:
    return line.text.lower().rstrip(" :") == _CAPTION


def _is_matrix(header: Line, body: list[Line]) -> bool:
    """Whether the lines have a number for each job. With twice as many jobs as machines, their count decides."""
    jobs, machines, *_ = header.text.split()
    width = len(body[0].text.split()) if body else 0
    return str(width) == jobs and (str(width / 2) != f"{machines}.0" or str(len(body)) == machines)


def _matrix(header: Line, body: list[Line], source: str) -> Table:
    sizes = Numbers(header, "the header")
    jobs = sizes.whole("the number of jobs", 1, MOST_OPERATIONS)
    machines = sizes.whole("the number of machines", 1, MOST_RESOURCES)
    if jobs * machines > MOST_OPERATIONS:
        raise Misfit(header.number, f"{jobs * machines:,} operations pass the limit of {MOST_OPERATIONS:,}.")
    if len(body) < machines:
        cause = f"the file ends after {len(body)} of its {machines} machines. It is cut short."
        raise Misfit([header, *body][-1].number, cause)
    times = []
    for machine, line in enumerate(body[:machines], 1):
        numbers = Numbers(line, f"machine {machine}")
        times.append([numbers.take("a time") for _ in range(jobs)])
        numbers.finish()
    rest = body[machines:]
    if rest and rest[0].numeric:
        raise Misfit(rest[0].number, f"numbers are left over after the {machines} machines that the header declares.")
    if any(line.numeric for line in rest):
        warn(f"{source} goes on after its first instance, at line {rest[0].number}; only the first is read")
    rows = [(str(j + 1), str(m + 1), str(m + 1), times[m][j]) for j in range(jobs) for m in range(machines)]
    places = [line.number for line in body[:machines]] * jobs
    return Table.of(("job", "operation", "machine", "time"), rows, f"{source}, line", places)
