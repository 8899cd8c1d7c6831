"""Arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from jaxsched.errors import InputError

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="An instance: a file, a folder of CSV files, or example:NAME.", show_default=False
    ),
]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="See jaxsched list.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]

# How to read FILE. Each is a keyword of jaxsched.load.
Reading = dict[str, Any]
_READING = {
    "problem": ("--problem", "NAME", "If the file does not tell."),
    "mode": ("--mode", "NAME", "Replaces the setting mode of a flow shop or a hoist line."),
    "columns": ("--column", "NAME=HEADER", "The file's header for a column, as in job=Auftrag, or ignore=Qty."),
    "sheet": ("--sheet", "NAME", "The sheet with the main table."),
    "encoding": ("--encoding", "NAME", "Of a text file that is not Unicode, such as cp1250."),
    "decimal": ("--decimal", "point|comma", "Settles whether 1,500 is 1500 or 1.5."),
    "date_order": ("--date-order", "dmy|mdy|ymd", "Settles whether 03/04 is in April or March."),
    "unit": ("--unit", "UNIT", "Of the times: seconds, minutes, hours or days."),
    "origin": ("--origin", "DATE", "The date of time 0, as in 2026-03-02T06:00. Schedules then have dates."),
    "timezone": ("--timezone", "ZONE", "Of the shop's clocks, such as Europe/Berlin, if they change during the plan."),
    "priority": ("--priority", "low-first|high-first", "Which end of a column of priorities is the most urgent."),
    "mapping": ("--mapping", "FILE", "A file that keeps these flags, as info --save-mapping writes it."),
    "now": ("--now", "MOMENT", "A time or a date. Nothing new starts before it."),
    "previous": ("--previous", "SCHEDULE", "The schedule that held so far. What it began before --now has begun."),
    "freeze": ("--freeze", "DURATION", "Pin what --previous begins so soon after --now, as in 8 or 8h."),
    "spread": ("--spread", "S", "Work may be shorter or longer by this share, as in 0.2."),
    "scenarios": ("--scenarios", "N", "How many draws of the times: 32 for expected objectives, 10000 for risk."),
}


def reads_file(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that say how to read FILE. It gets them together, as `reading`."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in _READING}
        columns = [pair for text in reading["columns"] or () for pair in pairs([text], "--column").items()]
        ignored = ",".join(header for name, header in columns if name == "ignore")
        reading["columns"] = dict(columns) | ({"ignore": ignored} if ignored else {})
        command(**arguments, reading=reading)

    parameters = [one for one in inspect.signature(command).parameters.values() if one.name != "reading"]
    for name, (flag, metavar, about) in _READING.items():
        kind: Any = list[str] | None if name == "columns" else str | None
        annotation = Annotated[kind, typer.Option(flag, metavar=metavar, help=about)]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
    return with_flags


def pairs(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    found = {}
    for text in texts or ():
        key, sign, value = text.partition("=")
        if not sign or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not '{text}'")
        found[key.strip().replace("-", "_")] = value.strip()
    return found
