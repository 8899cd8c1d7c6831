"""jaxsched study"""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from jaxsched.cli import startup
from jaxsched.cli.progress import progress_bar
from jaxsched.errors import InputError

if TYPE_CHECKING:
    from jaxsched.studies import Count, Findings

ROWS_SHOWN = 30


def study(
    file: Annotated[Path, Argument(metavar="STUDY.toml", help="What to run.", show_default=False)],
    out: Annotated[Path | None, Option(metavar="DIR", help="A second call goes on from what is there.")] = None,
    ray: Annotated[str | None, Option(metavar="ADDRESS", help="Run on Ray: local, or a cluster.")] = None,
    lanes: Annotated[int | None, Option(metavar="N", help="The most runs at once on one device.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the study and count its runs.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Discard the stored runs, and start afresh.")] = False,
) -> None:
    """Run instances × algorithms × settings × seeds, and compare or tune."""
    if out is None and not dry_run:
        raise InputError("a study needs --out DIR, the folder for its results. To only count runs, add --dry-run.")
    if ray:  # the GPUs are the workers'
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    startup.start_quickly()
    from jaxsched import studies

    if dry_run:
        _show_count(studies.count(file, None if overwrite else out))
        return
    try:
        with progress_bar() as show:

            def progress(ended: int, total: int) -> None:
                show(f"{ended:,} of {total:,} runs", ended / total)

            found = studies.run(file, out, ray=ray, lanes=lanes, overwrite=overwrite, progress=progress)
    except KeyboardInterrupt:
        again = "The same command without --overwrite" if overwrite else "The same command"
        print(f"Interrupted. {again} goes on from the finished batches.", file=sys.stderr)
        raise typer.Exit(130) from None
    _show(found, out)
    if len(found.failures):
        raise typer.Exit(1)


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _show_count(count: "Count") -> None:
    parts = [_some(count.instances, "instance"), _some(count.algorithms, "algorithm")]
    if count.design:
        parts.append(f"{_some(count.settings, 'setting')} of the design {count.design}" if count.settings else "a race")
    most = "" if count.settings else "Up to "
    print(f"{most}{_some(count.runs, 'run')}: {', '.join(parts)}, {_some(count.seeds, 'seed')}.")
    if count.stored:
        print(f"Already stored: {count.stored:,}.")
    if count.confirming:
        print(f"Then {_some(count.confirming, 'confirming run')}.")
    for reason, runs in count.impossible.items():
        print(f"{_some(runs, 'run')} cannot start: {reason}")


def _show(found: "Findings", out: Path | None) -> None:
    from jaxsched.studies.tables import cell

    for table in (found.summary.iloc[:, :6], found.tuning):
        if len(table):
            print(table.astype(object).map(cell).to_string(index=False, max_rows=ROWS_SHOWN), end="\n\n")
    for caveat in found.caveats:
        print(caveat)
    total = len(found.runs) + len(found.confirmation)
    failed = f"; {len(found.failures):,} more failed (see failures.csv)" if len(found.failures) else ""
    print(f"{_some(total, 'run')}, {found.made:,} of them new{failed}. The files are in {out}.")
