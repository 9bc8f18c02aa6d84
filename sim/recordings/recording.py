"""What every format's reader returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

#: Readers hand over about this many values at a time, so memory does not grow with the file.
BLOCK = 1 << 17


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Samples in the numbers that their file uses."""

    #: The format, for the report, such as "WAV, 24-bit".
    kind: str
    #: Each call starts afresh, and yields `(samples, channels)` of float64 or complex128.
    #: Unsigned integers have had their offset removed.
    blocks: Callable[[], Iterator[NDArray[Any]]]
    channels: int
    is_complex: bool
    #: `None` if the format does not say.
    full_scale: float | None
    #: Samples a second, and the frequency in Hz that bin 0 stands for.
    rate: float | None = None
    center: float | None = None
    #: Whether the file names the first of two channels as Q and the second as I.
    q_first: bool = False
    #: Why the channels may not be what they seem. The user must then pick among them.
    doubt: str | None = None
    warnings: tuple[str, ...] = ()
    #: The other files that were read, which no output may replace.
    companions: tuple[Path, ...] = ()


def counted(count: int, noun: str) -> str:
    """Such as "1 frame" or "1,024 samples"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
