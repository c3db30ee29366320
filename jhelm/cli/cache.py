"""Compiled code, kept on disk between commands."""

import os
import tempfile
import warnings
from pathlib import Path


def cache_folder() -> Path | None:
    """$JHELM_CACHE_DIR, else jhelm in the user's cache. None if set empty or not writable."""
    chosen = os.environ.get("JHELM_CACHE_DIR")
    if chosen == "":
        return None
    try:
        base = os.environ.get("XDG_CACHE_HOME")
        folder = Path(chosen) if chosen else Path(base or Path.home() / ".cache") / "jhelm"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def enable_cache() -> None:
    """Turn on JAX's persistent cache, unless the user has set up their own."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        # A damaged or unwritable entry costs a compilation, and is no fault of the user's.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
