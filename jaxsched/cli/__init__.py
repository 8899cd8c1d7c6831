"""The command line. Its modules import JAX only inside a command, so that `--help` answers at once."""

import sys
import warnings
from typing import Annotated, Any

import typer

import jaxsched
from jaxsched.cli import catalogue, handout, instances, progress, risk, solve, speed, study
from jaxsched.errors import Infeasible, InputError, InputWarning

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(solve.solve)
app.command()(instances.check)
app.command()(handout.handout)
app.command()(risk.risk)
app.command()(instances.info)
app.command()(instances.convert)
app.command()(instances.generate)
app.command()(study.study)
app.command()(speed.speed)
app.command("list")(catalogue.catalogue)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(jaxsched.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Find the trade-off schedules of a shop. Try: jaxsched solve example:factory --out plan"""


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # names may be in a script that the terminal lacks
    with warnings.catch_warnings(), progress.notes():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="jaxsched")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(3 if isinstance(error, Infeasible) else 2)
