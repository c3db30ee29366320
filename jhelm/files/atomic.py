"""Writing a file whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path

from jhelm.errors import InputError

PathLike = str | os.PathLike[str]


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
        trial = _beside(target)
        trial.touch(exist_ok=False)
        trial.unlink()
    return given


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary name to write to, which takes the path's place only if the block succeeds."""
    target = Path(os.path.realpath(path))
    temporary = _beside(target)
    with named_failure(Path(path)):
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".jhelm-{uuid.uuid4().hex[:12]}.tmp")


@contextlib.contextmanager
def named_failure(path: Path) -> Iterator[None]:
    """Turn an error of the file system into one line that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
