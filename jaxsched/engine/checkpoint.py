"""Checkpoints: a run's arrays in one .npz file, beside a JSON header that says which run it is.

The names of the arrays are part of the format: `history.*` for the rows of history, `front.*` for the archive,
`progress.*` for a search's counters and `state.*` for the method's own. A relay has the last three twice, under
`first.` and `then.`.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import InputError
from jaxsched.files import replacing

FORMAT = 2
_AFRESH = "Start afresh with --overwrite, or choose another folder."
# Format 1 named each array by its path in the records of the time.
_FORMAT_1 = {
    "run.archive.genomes.": "front.genes.",
    "run.archive.": "front.",
    "run.record.": "progress.",
    "run.saw_invalid": "progress.saw_invalid",
    "run.state": "state",
}
_SHOPS = ("flexible", "pickup", "dual-resource")
# What release 0.1.0 did before these settings existed, where that is not today's default.
FORMER_DEFAULTS = {"iavoa": {"threshold": "after"}}

Arrays = dict[str, np.ndarray]


class Checkpoint(NamedTuple):
    path: Path
    identity: dict[str, Any]  # all that must be the same for a run to go on
    every: float = 30.0  # seconds


class Stored(NamedTuple):
    """What a checkpoint holds, under today's names."""

    path: Path
    format: int
    identity: dict[str, Any]
    seconds: float
    arrays: Arrays

    def under(self, prefix: str) -> "Stored":
        """The arrays whose names begin with `prefix`, without it."""
        return self._replace(arrays={n.removeprefix(prefix): a for n, a in self.arrays.items() if n.startswith(prefix)})

    def array(self, name: str, shape: tuple[int | None, ...], kinds: str = "i") -> np.ndarray:
        """An array of this shape, in which None is any length, and of one of these NumPy kinds."""
        array = self.arrays.get(name)
        if array is None or array.ndim != len(shape) or array.dtype.kind not in kinds:
            raise self.misfit(name)
        if any(wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)):
            raise self.misfit(name)
        return array

    def misfit(self, name: str) -> InputError:
        return InputError(f"{self.path} does not fit this run ({name} differs). {_AFRESH}")

    @property
    def superseded(self) -> bool:
        """Whether it is of the first `auto` for job shops, whose methods are gone. Only its front is then of use."""
        return self.format == 1 and self.identity.get("algorithm") == "auto" and self.identity.get("problem") in _SHOPS

    @property
    def former_defaults(self) -> dict[str, Any]:
        """Those of its settings that were the default in release 0.1.0, and are not today."""
        former = _former_defaults(self.identity)
        return {name: value for name, value in former.items() if self.identity["settings"][name] == value}

    def verify(self, identity: dict[str, Any]) -> None:
        """Refuse a file that another run wrote."""
        compared = [name for name in identity if name != "settings" or not self.superseded]
        differing = [name for name in compared if self.identity.get(name) != identity[name]]
        if differing:
            raise InputError(f"{self.path} is of a run that differs in: {', '.join(differing)}. {_AFRESH}")


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def save(checkpoint: Checkpoint, arrays: Arrays, seconds: float) -> None:
    header = json.dumps({"format": FORMAT, "identity": checkpoint.identity, "seconds": seconds})
    contents: dict[str, Any] = {"header": np.frombuffer(header.encode(), np.uint8), **arrays}
    with replacing(checkpoint.path) as scratch, scratch.open("wb") as file:
        np.savez(file, **contents)


def read(path: Path) -> Stored:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            if header["format"] not in (1, FORMAT):
                raise InputError(f"{path} has the format {header['format']}, and needs a newer jaxsched.")
            arrays = {name: file[name] for name in file if name != "header"}
            if header["format"] == 1:
                arrays = {_migrated(name): array for name, array in arrays.items()}
            identity = dict(header["identity"])
            if former := _former_defaults(identity):
                identity["settings"] = former | identity["settings"]
            return Stored(path, header["format"], identity, float(header["seconds"]), arrays)
    except InputError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds on a damaged file
        raise InputError(f"{path} is damaged, or is not a checkpoint. {_AFRESH}") from error


def _former_defaults(identity: dict[str, Any]) -> dict[str, Any]:
    return FORMER_DEFAULTS.get(str(identity.get("algorithm")), {})


def _migrated(name: str) -> str:
    return next((new + name.removeprefix(old) for old, new in _FORMAT_1.items() if name.startswith(old)), name)
