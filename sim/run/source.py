"""From a recording to a core's frames: pick the channel, scale, round, clip and cut."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.spec.spec import Spec
from parafft.generators.support.errors import InputError
from parafft.sim import recordings
from parafft.sim.recordings.recording import BLOCK, Hints, Recording, counted

from . import chain
from .settings import Settings
from .signals import FRAMES, SIGNALS, signal

#: This many samples, or bytes of text, are read before a user would wonder what is going on.
QUICK = 1 << 22


@dataclass(frozen=True)
class Request:
    """The input that the user asked for. The fields are options of `parafft run`."""

    name: str
    format: str | None = None
    decimal: str | None = None
    #: One channel, or those of I and Q, counted from 0.
    channel: Sequence[int] = ()
    full_scale: float | None = None
    sample_rate: float | None = None
    #: At most this many.
    frames: int | None = None
    base: int | None = None
    word: str | None = None
    variable: str | None = None

    @property
    def path(self) -> Path | None:
        """`None` for a built-in signal. A file with such a name would need a format."""
        return None if self.name in SIGNALS and not self.format else Path(self.name)

    def check(self) -> None:
        """Raise the `InputError` that can be foreseen without knowing the core."""
        if self.path is None:
            return
        if self.name.isalpha() and not self.path.exists():
            raise InputError(
                f"There is no file {self.name}, and the built-in signals are {', '.join(SIGNALS)}."
            )
        with recordings.reading(self.name):
            recordings.identify(self.path, self.format)


class Source:
    """A request's samples as frames for one core.

    The recording is read through once here, so that any fault in it is found before a simulator
    is built. `frames` reads it again.
    """

    def __init__(
        self,
        request: Request,
        spec: Spec,
        progress: Callable[[str], None] = lambda step: None,
        settings: Settings | None = None,
    ) -> None:
        request.check()
        self.request, self.size, self.limit = request, spec.size, 2.0 ** (spec.width - 1)
        self.settings = settings = settings or Settings(spec)
        self._sums, self._real = spec.accumulate or 1, settings.ports.i.word == "real"
        #: Whether the recording has a real signal's spectra, as `numpy.fft.rfft` gives them.
        self.unpacked = False
        self._lengths = settings.lengths(0, settings.period)[0]
        #: The samples that were read, the largest part among them, and whether all are whole.
        self.samples, self.peak, self._whole = 0, 0.0, True
        #: The samples beyond full scale, once `frames` has ended.
        self.clipped = 0
        with recordings.reading(request.name):
            if request.path is None:
                length, _ = settings.words(request.frames or max(2, FRAMES // self._sums))
                self.recording = signal(
                    request.name, settings.size or spec.size, length, real=self._real
                )
            else:
                if request.path.stat().st_size >= QUICK:
                    progress(f"Reading {request.name}")
                hints = Hints(
                    width=spec.width,
                    channel=request.channel,
                    base=request.base,
                    word=request.word,
                    variable=request.variable,
                )
                read = partial(
                    recordings.read,
                    request.path,
                    format=request.format,
                    decimal=request.decimal,
                    hints=hints,
                )
                row = spec.size
                if settings.ports.o.word == "real":
                    self.unpacked = chain.is_unpacked(read, self._lengths)
                    row = int(self._lengths.max()) + self.unpacked
                self.recording = read(row)
            self.channels = _channels(self.recording, request.channel)
            if self._real and len(self.channels) == 2:
                cause = "its two channels would be I and Q, and --real takes one."
                raise InputError(f"{cause} Pick it, as in --channel {self.channels[0]}.")
            self._survey(progress)
        self.rate = request.sample_rate or self.recording.rate
        #: The frames that come out, and the samples left over.
        self.count = settings.frames_in(self.samples)
        self.dropped = self.samples - settings.words(self.count)[0]
        if not self.count:
            raise InputError(
                f"{request.name} has {counted(self.samples, 'sample')}, too few for one "
                f"{'sum' if self._sums > 1 else 'frame'} of {settings.words(1)[0]:,}."
            )
        #: Whether the file's numbers were taken to be the core's own.
        stated = request.full_scale or self.recording.full_scale
        self.in_lsbs = not stated and self._whole and (self.peak > 1 or self.recording.in_lsbs)
        self.full_scale = stated or (self.limit if self.in_lsbs else 1.0)
        if 0 < self.peak / self.full_scale * self.limit <= 0.5:
            raise InputError(
                f"Every sample of {request.name} rounds to zero: its peak is {self.peak:g}, and "
                f"full scale is {self.full_scale:.10g}. Give a smaller --full-scale."
            )

    @property
    def is_real(self) -> bool:
        """Whether the recording gives no Q, so that half of its spectrum mirrors the other."""
        return len(self.channels) == 1 and not self.recording.is_complex

    def frames(self) -> Iterator[NDArray[Any]]:
        """Blocks of whole frames in the core's LSBs, as rows that zeros fill to the longest.

        Each gives whole frames at the output. If those overlap, it starts within the one before.
        """
        settings, work = self.settings, self.size * self._sums
        step, self.clipped = max(2, max(BLOCK, settings.words(1)[0]) // work), 0
        held, blocks, unread = np.empty(0, complex), self._blocks(), self.samples - self.dropped
        with recordings.reading(self.request.name):
            for start in range(0, self.count, step):
                lengths, _ = settings.lengths(*settings.span(start, min(start + step, self.count)))
                while len(held) < (take := lengths.sum()):
                    if (block := next(blocks, None)) is None:
                        raise InputError("it became shorter while it was being read.")
                    held = np.concatenate([held, self._quantized(block[:unread])])
                    unread = max(0, unread - len(block))
                rows = np.zeros((len(lengths), lengths.max()), complex)
                rows[np.arange(lengths.max()) < lengths[:, None]] = held[:take]
                yield rows.real if self._real else rows
                held = held[lengths[: step * settings.ports.every].sum() :]

    def _blocks(self) -> Iterator[NDArray[np.complex128]]:
        blocks = self._picked()
        return chain.packed_blocks(blocks, self._lengths) if self.unpacked else blocks

    def _picked(self) -> Iterator[NDArray[np.complex128]]:
        for block in self.recording.blocks():
            samples = block[:, self.channels[0]].astype(complex)
            if len(self.channels) == 2:
                samples.imag = block[:, self.channels[1]]
            yield samples

    def _survey(self, progress: Callable[[str], None]) -> None:
        wanted = self.request.frames and self.settings.words(self.request.frames)[0]
        for block in self._blocks():
            if self.samples >= QUICK:
                progress(f"Reading sample {self.samples:,}")
            block = block[: wanted and wanted - self.samples]
            if len(bad := np.flatnonzero(~np.isfinite(block))):
                fault = "NaN" if np.isnan(block[bad[0]]) else "infinite"
                raise InputError(f"sample {self.samples + bad[0]:,} (from 0) is {fault}.")
            if self._real and block.imag.any():
                raise InputError("its samples are complex (I and Q), and --real takes real ones.")
            parts = block.view(float)
            self.samples += len(block)
            self.peak = float(abs(parts).max(initial=self.peak))
            self._whole = self._whole and np.array_equal(parts, np.rint(parts))
            if self.samples == wanted:
                break

    def _quantized(self, samples: NDArray[Any]) -> NDArray[np.complex128]:
        parts, top = samples.view(float), self.full_scale
        self.clipped += int((abs(parts) > top).reshape(-1, 2).any(axis=1).sum())
        scaled = np.rint(parts.clip(-top, top) / top * self.limit)
        return np.minimum(scaled, self.limit - 1).view(complex)


def _channels(recording: Recording, picked: Sequence[int]) -> tuple[int, ...]:
    """The one channel to take, or those of I and Q."""
    count, kind = recording.channels, "complex channel" if recording.is_complex else "channel"
    has = f"it has {counted(count, kind)} ({recording.kind})"
    if picked:
        if max(picked) >= count:
            raise InputError(f"{has}, counted from 0, so there is no --channel {max(picked)}.")
        if len(picked) == 2 and recording.is_complex:
            raise InputError(f"{has}. Only real channels can be paired as I and Q.")
        return tuple(picked)
    if recording.doubt:
        first, second = recording.preferred or (0, 1)
        pair = f", or --channel {first},{second} for I and Q" * (not recording.is_complex)
        raise InputError(f"it is ambiguous: {recording.doubt}. Give --channel {second}{pair}.")
    if 0 < len(recording.preferred) <= (1 if recording.is_complex else 2):
        return recording.preferred
    if count > (1 if recording.is_complex else 2):
        pair = ", or two as I and Q, as in --channel 0,1" * (not recording.is_complex)
        raise InputError(f"{has}. Pick one, as in --channel 0{pair}.")
    return tuple(range(count))
