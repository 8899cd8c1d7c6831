"""Arguments that several commands share."""

from typing import Annotated

import typer

from jaxsched.errors import InputError

File = Annotated[
    str, typer.Argument(metavar="FILE", help="An instance, or example:NAME.", show_default=False)
]
ProblemName = Annotated[
    str | None, typer.Option("--problem", metavar="NAME", help="If the file does not tell.")
]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="See jaxsched list.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]


def pairs(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    found = {}
    for text in texts or ():
        key, sign, value = text.partition("=")
        if not sign or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not '{text}'")
        found[key.strip().replace("-", "_")] = value.strip()
    return found
