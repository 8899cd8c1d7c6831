"""The user's Python files that a study names, as in "mine.py:Mine"."""

import hashlib
import importlib
import importlib.abc
import importlib.util
import re
import sys
import traceback
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from jaxsched.errors import InputError, unknown
from jaxsched.studies.fingerprint import fingerprint, is_users

_REFERENCE = re.compile(r"(.+\.py):(\w+)")


class Source(NamedTuple):
    path: str
    text: bytes


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports a study's files and their neighbours, and keeps their text for workers that share no disk.

    It uses no cached bytecode, which misses an edit that is made within a second.
    """

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}  # by module
        self.folders: list[str] = []

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.sources:
            source = self._neighbour(name, path)
            if source is None:
                return None
            self.sources[name] = source
        file = Path(self.sources[name].path)
        inside = [str(file.parent)] if file.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(name, file, loader=self, submodule_search_locations=inside)

    def _neighbour(self, name: str, path: Sequence[str] | None) -> Source | None:
        """A module beside the study's files, unless Python would find another of that name."""
        if path is not None and name.rpartition(".")[0] not in self.sources:
            return None
        found = PathFinder.find_spec(name, self.folders if path is None else path)
        if found is None:
            return None
        file = _file(found)
        usual = PathFinder.find_spec(name) if path is None else None
        if file.suffix != ".py" or not is_users(str(file)) or (usual and _file(usual) != file):
            return None
        return Source(str(file), file.read_bytes() if found.origin else b"")

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))

    def reset(self, sources: Mapping[str, Source]) -> None:
        for name in self.sources:
            sys.modules.pop(name, None)
        self.sources = dict(sources)
        self.folders = []
        if self not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)


def _file(found: ModuleSpec) -> Path:
    """For a package with no __init__.py, where that would be."""
    return Path(found.origin or Path(next(iter(found.submodule_search_locations or ())), "__init__.py")).resolve()


_importer = _Importer()
_loading: list[Path] = []


def sources() -> dict[str, Source]:
    """The modules that the latest study has loaded."""
    return dict(_importer.sources)


def install(given: Mapping[str, Source]) -> None:
    """On a worker: let these modules be imported."""
    if given != _importer.sources:
        _importer.reset(given)


def is_reference(value: object) -> bool:
    return isinstance(value, str) and _REFERENCE.fullmatch(value) is not None


class OwnCode:
    """What one study takes from its user's code. Files are run afresh for each study, so an edit always counts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.functions: dict[str, object] = {}  # by the names that stand for them in settings and tables
        self._digests: dict[int, tuple[object, str]] = {}
        self._begun = False

    def load(self, reference: str) -> object:
        """What "FILE.py:NAME" names."""
        match = _REFERENCE.fullmatch(reference)
        if not match:
            raise InputError(f"'{reference}' must name a Python file and something in it, as in \"mine.py:load\"")
        members = vars(self._module((self.folder / match[1]).resolve()))
        if match[2] not in members:
            own = [name for name, member in members.items() if callable(member) and not name.startswith("_")]
            raise unknown(f"name in {match[1]}", match[2], own)
        return members[match[2]]

    def named(self, value: object) -> object:
        """A setting's value as tables show it. A function, or a reference to one, is noted under that text."""
        if isinstance(value, str) and is_reference(value):
            self.functions[value] = self.load(value)
        if not callable(value):
            return value
        stem = getattr(value, "__name__", type(value).__name__).strip("<>")
        name, count = f"{stem}()", 1  # the brackets tell it from a built-in operator of that name
        while self.functions.setdefault(name, value) is not value:
            count += 1
            name = f"{stem}() {count}"
        return name

    def digest(self, value: object) -> str:
        """Its fingerprint when it was first asked for. Running it may change it, as by filling a cache."""
        if id(value) not in self._digests:
            self._digests[id(value)] = value, fingerprint(value)
        return self._digests[id(value)][1]

    def _module(self, path: Path) -> ModuleType:
        if path in _loading:
            raise InputError(f'{path} runs the study that loads it. Put that under `if __name__ == "__main__":`.')
        if not self._begun:
            _importer.reset({})
            importlib.invalidate_caches()
            self._begun = True
        name = f"_study_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
        if name not in _importer.sources:
            try:
                _importer.sources[name] = Source(str(path), path.read_bytes())
            except OSError as error:
                raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
            _importer.folders.append(str(path.parent))
        _loading.append(path)
        try:
            return importlib.import_module(name)
        except (Exception, SystemExit) as error:
            raise InputError(f"{path} cannot be loaded: {cause(error)}") from error
        finally:
            _loading.pop()


def cause(error: BaseException) -> str:
    """An error in one line, with the last place in the user's own code that it passed."""
    if isinstance(error, InputError):
        return str(error)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users(frame.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
