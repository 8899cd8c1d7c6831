"""Cicirello's (2003) files: one machine, weighted tardiness and sequence-dependent setups."""

import re
from typing import Any

from jaxsched.errors import InputError
from jaxsched.instances.formats.benchmarks import Line, Misfit, Numbers, as_problem, content_lines
from jaxsched.problems.document import MOST_RESOURCES, Document, Table

_SIZE = re.compile(r"^ *Problem Size:", re.MULTILINE)
_LISTS = {"time": "Process Times:", "weight": "Weights:", "due": "Duedates:"}
_SETUPS, _END = "Setup Times:", "End Problem Specification"


def recognises(text: str) -> bool:
    return bool(_SIZE.search(text, 0, 1_000))


def read(text: str, source: str, problem: str | None = None) -> Document:
    """Each job is one operation and its own family. The file counts jobs from 0, and so do their names."""
    try:
        tables = _tables(content_lines(text), f"{source}, line")
    except Misfit as misfit:
        raise InputError(f"{source}, line {misfit.line}: {misfit.cause}") from None
    return as_problem("flexible", problem, tables, source, "one machine with setups, in Cicirello's layout")


def _section(lines: list[Line], caption: str, length: int, then: str) -> list[Line]:
    texts = [line.text for line in lines]
    if caption not in texts or then not in texts:
        lacking = then if caption in texts else caption
        raise Misfit(lines[-1].number, f"the file ends without '{lacking}'. It is cut short.")
    section = lines[texts.index(caption) + 1 : texts.index(then)]
    if len(section) != length:
        cause = f"'{caption}' is followed by {len(section):,} lines, and needs {length:,}."
        raise Misfit(lines[texts.index(caption)].number, cause)
    return section


def _tables(lines: list[Line], where: str) -> dict[str, Table]:
    size = next(line for line in lines if _SIZE.match(line.text))
    header = Numbers(Line(size.number, size.text.partition(":")[2]), "the header")
    jobs = header.whole("the number of jobs", 1, MOST_RESOURCES)
    names = [str(job) for job in range(jobs)]
    columns: dict[str, list[Any]] = {"job": names, "operation": ["1"] * jobs, "machine": ["1"] * jobs, "family": names}
    captions = [*_LISTS.values(), _SETUPS]
    for (name, caption), then in zip(_LISTS.items(), captions[1:], strict=True):
        columns[name] = []
        for job, line in enumerate(_section(lines, caption, jobs, then)):
            numbers = Numbers(line, f"job {job}")
            columns[name].append(numbers.take(f"its {name}"))
            numbers.finish()
    rows, section = [], _section(lines, _SETUPS, jobs * jobs, _END)
    for line in section:
        numbers = Numbers(line, "the setup")
        numbers.at = int(first := numbers.words[0] == "-1")
        before = None if first else str(numbers.whole("a job", 0, jobs - 1))
        rows.append((before, str(numbers.whole("a job", 0, jobs - 1)), numbers.take("a time")))
        numbers.finish()
    setups = Table.of(("from", "to", "time"), rows, where, [line.number for line in section])
    return {"operations": Table(columns, where, [size.number] * jobs), "setups": setups}
