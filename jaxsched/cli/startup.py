"""Process-wide settings, which only the command line may change."""

import atexit
import contextlib
import gc
import os
import re
import warnings
from pathlib import Path
from typing import Any

import platformdirs

CACHE_BYTES = 2**29


def start_quickly() -> None:
    """Importing and tracing make many objects that last. Looking through them for garbage would take a second."""
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
    keep_compiled_programs()


def leave_gpus_alone() -> None:
    """JAX would else take most of their memory, even for a run on the CPU."""
    import jax

    jax.config.update("jax_platforms", "cpu")


def keep_compiled_programs() -> None:
    """Turn on JAX's compilation cache in the user's cache folder, unless they have set one up themselves."""
    import jax

    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = platformdirs.user_cache_path("jaxsched") / "xla"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with os.scandir(folder) as listed:  # whose entries ask the system once
            entries = sorted(((e.stat().st_mtime, e.stat().st_size, e.path) for e in listed), reverse=True)
        total = 0
        for _, size, path in entries:
            total += size
            if total > CACHE_BYTES:
                Path(path).unlink(missing_ok=True)
    except OSError:
        return
    _drop_damaged_entries(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _drop_damaged_entries(folder: Path) -> None:
    """JAX warns of an entry that it cannot read or write, and never replaces it. So it is removed, in silence."""
    show = warnings.showwarning

    def handle(message: Any, *details: Any, **more: Any) -> None:
        if not (failure := re.match(r"Error \w+ persistent compilation cache entry for '(\w+)'", str(message))):
            show(message, *details, **more)
            return
        with contextlib.suppress(OSError):
            for entry in folder.glob(f"{failure[1]}-*"):
                entry.unlink(missing_ok=True)

    warnings.showwarning = handle
