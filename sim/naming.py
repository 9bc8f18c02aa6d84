"""Says which file a failed write was for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Python names the file when it cannot be opened, but not when the disk fills up."""
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        raise
