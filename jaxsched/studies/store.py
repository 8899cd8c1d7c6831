"""Finished runs on disk: a JSON file for each batch, written whole or not at all."""

import hashlib
import json
from pathlib import Path

from jaxsched import files
from jaxsched.errors import InputError, warn
from jaxsched.studies.trials import Outcome

FORMAT = 2  # format 1 has the same fields, under the keys of `first_release`
FOLDER = "batches"


def _stored(out: Path) -> list[Path]:
    return sorted((out / FOLDER).glob("batch-*.json"))


def _digest(runs: object) -> str:
    return hashlib.sha256(json.dumps(runs).encode()).hexdigest()


def load(out: Path) -> dict[str, Outcome]:
    outcomes: dict[str, Outcome] = {}
    for path in _stored(out):
        try:
            content = json.loads(path.read_bytes())
            if content["format"] in (1, FORMAT):
                if content["digest"] != _digest(content["runs"]):
                    raise ValueError
                outcomes |= {key: Outcome(**fields) for key, fields in content["runs"].items()}
                continue
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            warn(f"{path} is damaged, so its runs are made again")
            continue
        raise InputError(f"{path} has the format {content['format']}, and needs a newer jaxsched.")
    return outcomes


def has_format_1(out: Path) -> bool:
    """Whether release 0.1.0 stored any of the runs."""
    return any(path.is_file() and path.read_bytes().startswith(b'{"format":1,') for path in _stored(out))


def save(out: Path, outcomes: dict[str, Outcome]) -> None:
    name = hashlib.sha256(" ".join(outcomes).encode()).hexdigest()[:16]
    runs = {key: outcome._asdict() for key, outcome in outcomes.items()}
    content = {"format": FORMAT, "digest": _digest(runs), "runs": runs}
    files.write(out / FOLDER / f"batch-{name}.json", json.dumps(content, separators=(",", ":")))


def clear(out: Path) -> None:
    for path in _stored(out):
        path.unlink()
