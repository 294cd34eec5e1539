"""Writing files so that a failure leaves nothing half done."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from incdist_cli.errors import IncdistError


def hidden_sibling(path: Path, purpose: str) -> Path:
    """A fresh name on the same disk, so that a rename into place is atomic."""
    return path.with_name(f".{path.name[:100]}.{purpose}-{secrets.token_hex(4)}")


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def write_failure(path: Path, error: OSError) -> IncdistError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return IncdistError(f"{path}: could not be written ({cause}). Nothing was changed there.")


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A temporary path to write. It takes the place of `path` only if all goes well."""
    partial = hidden_sibling(path, "partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        flush_to_disk(partial)
        partial.replace(path)
    except OSError as error:
        raise write_failure(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
