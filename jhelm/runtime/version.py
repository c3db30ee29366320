"""The release's number, which stored files and the identity of a sweep record."""

import hashlib
import os

__version__ = "0.1.0"


def source_digest() -> str:
    """A digest of jhelm's source as it is on disk now. It tells apart builds of one release."""
    source = hashlib.sha256()
    for folder, inner, names in os.walk(os.path.dirname(os.path.dirname(__file__))):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith(".py")):
            try:
                with open(os.path.join(folder, name), "rb") as file:
                    source.update(file.read().replace(b"\r\n", b"\n"))
            except OSError:  # an update is under way
                source.update(os.urandom(16))
    return source.hexdigest()


DIGEST_AT_IMPORT = source_digest()


def is_as_imported() -> bool:
    """Whether the source is unchanged. Modules load on first use, so an update would mix two."""
    return source_digest() == DIGEST_AT_IMPORT


def edition() -> str:
    """The number with the start of the digest, such as "0.1.0+3fa85f64"."""
    return f"{__version__}+{DIGEST_AT_IMPORT[:8]}"
