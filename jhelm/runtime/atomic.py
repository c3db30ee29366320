"""Writing a file whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path

from jhelm.errors import InputError

PathLike = str | os.PathLike[str]
TEMPORARY_NAMES = ".jhelm-*.tmp"
_unfinished: set[Path] = set()


def check_writable(path: PathLike, suffixes: Collection[str]) -> Path:
    """The path, once it is known to have one of these endings and to be one that can be written."""
    given = Path(path)
    if given.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {given}: the name must end in {' or '.join(suffixes)}")
    with named_failure(given):
        target = Path(os.path.realpath(given))
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {given}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {given}: it is read-only")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {given}: there is no folder {given.parent}")
        with _beside(target) as trial:
            trial.touch(exist_ok=False)
    return given


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary name to write to, which takes the path's place only if the block succeeds."""
    target = Path(os.path.realpath(path))
    with named_failure(Path(path)), _beside(target) as temporary:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)


@contextlib.contextmanager
def _beside(target: Path) -> Iterator[Path]:
    """A new name in the target's folder, of which nothing is left after the block."""
    temporary = target.with_name(TEMPORARY_NAMES.replace("*", uuid.uuid4().hex[:12]))
    _unfinished.add(temporary)
    try:
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)
        _unfinished.discard(temporary)


def discard_unfinished() -> None:
    """Remove every file that is being written, for a process that ends without unwinding."""
    for temporary in list(_unfinished):
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def named_failure(path: Path) -> Iterator[None]:
    """Turn an error of the file system into one line that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
