"""Process-wide JAX settings, which only the command line may change."""

import os
import warnings

import platformdirs

CACHE_BYTES = 2**29


def keep_compiled_programs() -> None:
    """Turn on JAX's compilation cache in the user's cache folder, unless they have set one up themselves."""
    import jax

    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = platformdirs.user_cache_path("jaxsched") / "xla"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        entries = sorted(((e.stat().st_mtime, e.stat().st_size, e) for e in folder.iterdir()), reverse=True)
        total = 0
        for _, size, entry in entries:
            total += size
            if total > CACHE_BYTES:
                entry.unlink(missing_ok=True)
    except OSError:
        return
    # A full or damaged cache costs a compilation and nothing else.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
