"""Checkpoints: a run's arrays in one .npz file, beside a JSON header that says which run it is."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched.engine.generations import Record, Run
from jaxsched.errors import InputError
from jaxsched.files import replacing

FORMAT = 1
_AFRESH = "Start afresh with --overwrite, or choose another folder."


class Checkpoint(NamedTuple):
    path: Path
    identity: dict[str, Any]  # all that must be the same for a run to go on
    every: float = 30.0  # seconds
    resume: bool = False


def _named(run: Run, history: Record) -> dict[str, Any]:
    leaves = jax.tree.leaves_with_path({"run": run, "history": history})
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}


def save(checkpoint: Checkpoint, run: Run, history: Record, seconds: float) -> None:
    used = int(np.asarray(run.archive.census)[1])
    arrays: dict[str, Any] = {name: np.asarray(leaf) for name, leaf in _named(run, history).items()}
    arrays |= {name: array[:used] for name, array in arrays.items() if name.startswith("run.archive.genomes")}
    header = json.dumps({"format": FORMAT, "identity": checkpoint.identity, "seconds": seconds})
    with replacing(checkpoint.path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def _read(path: Path, *names: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            if header["format"] != FORMAT:
                raise InputError(f"{path} has the format {header['format']}, and needs a newer jaxsched.")
            header |= {"identity": dict(header["identity"]), "seconds": float(header["seconds"])}
            return header, {name: file[name] for name in names}
    except InputError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds on a damaged file
        raise InputError(f"{path} is damaged, or is not a checkpoint. {_AFRESH}") from error


def verify(checkpoint: Checkpoint) -> None:
    """Refuse a file that another run wrote."""
    stored = _read(checkpoint.path)[0]["identity"]
    differing = [name for name, value in checkpoint.identity.items() if stored.get(name) != value]
    if differing:
        raise InputError(f"{checkpoint.path} is of a run that differs in: {', '.join(differing)}. {_AFRESH}")


def restore(checkpoint: Checkpoint, shapes: Run) -> tuple[Run, Record, float]:
    """The run, its history and the seconds that it had taken."""
    verify(checkpoint)
    wanted = _named(shapes, shapes.record)
    header, arrays = _read(checkpoint.path, *wanted)
    leaves: list[Any] = []
    for name, shape in wanted.items():
        array = arrays[name]
        if name.startswith("run.archive.genomes") and array.ndim == 2 and len(array) <= shape.shape[0]:
            array = np.pad(array, ((0, shape.shape[0] - len(array)), (0, 0)))
        in_history = name.startswith("history")
        if array.shape[in_history:] != shape.shape or array.dtype.kind != shape.dtype.kind:
            raise InputError(f"{checkpoint.path} does not fit this run ({name} differs). {_AFRESH}")
        leaves.append(array if in_history else jnp.array(array, shape.dtype))
    restored = jax.tree.unflatten(jax.tree.structure({"run": shapes, "history": shapes.record}), leaves)
    return restored["run"], restored["history"], header["seconds"]
