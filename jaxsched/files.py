"""Writing files so that a failure leaves either the old content or the new, and no edit is lost unasked."""

import errno
import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from jaxsched.errors import InputError

CHECKSUMS = ".checksums"  # of the files that jaxsched wrote into a folder, as `sha256sum` lists them
Content = str | bytes


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block ends without an error."""
    with _blaming(path):
        scratch = _new_scratch(path)
        try:
            yield scratch
            _finish(scratch, path)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write(path: Path, content: Content) -> None:
    write_all({path: content})


def write_all(contents: Mapping[Path, Content], remove: Iterable[Path] = ()) -> None:
    """Write all of `contents`, in their order, and delete the files `remove`; or, if any of that fails, do nothing."""
    targets = [*(path for path in remove if path not in contents and os.path.lexists(path)), *contents]
    new: dict[Path, Path] = {}
    old: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            with _blaming(path):
                new[path] = _new_scratch(path)
                new[path].write_bytes(_encoded(content))
                _finish(new[path], path)
        for path in filter(os.path.lexists, targets):
            with _blaming(path):
                old[path] = _beside(path)
                _duplicate(path, old[path])
        _exchange(targets, new, old)
    finally:
        for spare in (*new.values(), *old.values()):
            with suppress(OSError):
                spare.unlink()


def _exchange(targets: list[Path], new: dict[Path, Path], old: dict[Path, Path]) -> None:
    """Put the new files in place. After a failure, or Ctrl-C, put the old ones back."""
    begun = []
    try:
        for path in targets:
            begun.append(path)
            with _blaming(path):
                if path in new:
                    new[path].replace(path)
                else:
                    path.unlink()
    except BaseException:
        for path in begun:
            if os.path.lexists(new.get(path, path)):
                continue  # its turn had not come
            with suppress(OSError):
                if path in old:
                    old.pop(path).replace(path)  # should even this fail, the old content stays beside it
                else:
                    path.unlink()
        raise


def _encoded(content: Content) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}.part")


def _new_scratch(path: Path) -> Path:
    """An empty file beside `path`. If it is to replace one, it is private until it has that one's permissions."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = _beside(path)
    scratch.touch(0o600 if path.is_file() else 0o666)
    return scratch


def _finish(scratch: Path, path: Path) -> None:
    """Bring `scratch` to the disk, with the owner and the permissions of the file that it replaces."""
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    if not path.is_file():
        return
    before = path.stat()
    if hasattr(os, "chown"):
        for owner in ((-1, before.st_gid), (before.st_uid, -1)):
            with suppress(OSError):  # only root may give a file away
                os.chown(scratch, *owner)
    with suppress(OSError):  # some file systems have no permissions
        shutil.copymode(path, scratch)


def _duplicate(path: Path, spare: Path) -> None:
    try:
        os.link(path, spare, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(path, spare, follow_symlinks=False)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turn the system's errors into one that names `path` and the cure."""
    try:
        yield
    except OSError as error:
        refused = isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)
        if refused and path.is_file() and os.access(path.parent, os.W_OK):
            raise InputError(
                f"{path} cannot be replaced, as it is protected or open in a program such as Excel. "
                "Close the file, and try again."
            ) from error
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def require_writable(folder: Path) -> None:
    """Fail now, and not after a long run, if `folder` cannot be made or written. Nothing is created."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: cannot be written, as {existing} is no folder open to you. Choose another place.")


def require_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Fail now, and not after a long run, if a program holds one of these files so that it cannot be replaced."""
    for path in filter(Path.is_file, (folder / name for name in names)):
        with _blaming(path):
            path.replace(path)  # changes nothing, but Windows refuses it for a file that is open


def write_folder(folder: Path, contents: Mapping[str, Content], names: Iterable[str]) -> None:
    """Replace a folder's set of files, all or nothing, and note their checksums so that later edits are noticed.

    Args:
        folder: Where the files go.
        contents: The new files, by name.
        names: Every file that such a folder may hold. Those that are not in `contents` are deleted.
    """
    encoded = {name: _encoded(content) for name, content in contents.items()}
    checksums = "".join(f"{_checksum(content)}  {name}\n" for name, content in encoded.items())
    written = {folder / name: content for name, content in (encoded | {CHECKSUMS: checksums.encode()}).items()}
    write_all(written, remove=[folder / name for name in names])


def edited(folder: Path, names: Iterable[str]) -> list[str] | None:
    """Those of the files present that `write_folder` did not leave as they are. None if it left no checksums."""
    try:
        lines = (folder / CHECKSUMS).read_text("utf-8", "replace").splitlines()
    except OSError:
        return None
    changed = []
    for name in names:
        with _blaming(folder / name):
            if (folder / name).exists() and f"{_checksum((folder / name).read_bytes())}  {name}" not in lines:
                changed.append(name)
    return changed


def require_unedited(folder: Path, names: Iterable[str], changed: Iterable[str]) -> None:
    """Refuse to go on if there are `changed` files, or if Excel or LibreOffice marks one of `names` as open."""
    if listed := ", ".join(changed):
        raise InputError(
            f"{folder} holds changes to {listed} that would be lost. Keep them under another name, choose another "
            "folder, or replace them with --overwrite."
        )
    for name in names:
        if (folder / name).exists() and any((folder / mark).exists() for mark in (f"~${name}", f".~lock.{name}#")):
            raise InputError(
                f"{folder / name} is open in a program such as Excel. Close the file, and try again. "
                "If it is not open, --overwrite replaces it."
            )


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
