"""From a Document to a file."""

from pathlib import Path

from jaxsched import files
from jaxsched.errors import InputError
from jaxsched.instances.benchmarks import fjs_text
from jaxsched.problems.document import Document


def write(document: Document, path: Path, *, overwrite: bool = False) -> None:
    writers = {".json": Document.json_text, ".fjs": fjs_text}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: the name must end in one of {', '.join(writers)}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    files.write(path, writers[path.suffix.lower()](document))
