"""What the stages share that cut a stream into new frames: `Overlap` and `FilterBank`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import gcd
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from parafft.generators.support.advice import Refusal
from parafft.generators.support.arguments import whole_number
from parafft.hdl.frame.ports import FLAGS, Cut

from .format import Order, StreamFormat
from .frames import BLOCK, Frames, joined_blocks
from .stage import Misfit, Stage

if TYPE_CHECKING:
    from .builder import Builder

MAX_SIZE = 65536
#: The most words that a stage may hold, for all its channels. That is beyond any FPGA's memory.
MAX_STORED = 1 << 22


def check_joinable(i: StreamFormat, *, spectra: bool = False) -> None:
    """Raise `Misfit` unless such frames can be joined: as samples, or else as `spectra`."""
    if not spectra and (i.half_spectrum or not i.in_order):
        raise Misfit("samples in natural order")
    if i.doublings or i.scaling != "fixed" or any(field.name == "tag" for field in i.fields):
        raise Misfit("frames with one size, one scale and no tag, since it joins them")


def check_storage(words: int) -> None:
    if words > MAX_STORED:
        raise Refusal(
            f"It would hold {words:,} words, and no device has the memory for that. The limit is "
            f"{MAX_STORED:,}.",
            {"channels": 1},
        )


def checked_hop(given: object, size: int, lanes: int) -> int:
    """The samples from one frame of this size to the next. By default frames do not overlap."""
    hop = whole_number("hop", size if given is None else given, 1, MAX_SIZE)
    if hop > size:
        cause = f"--hop {hop} is more than a frame of {size}, so samples would be lost."
        raise Refusal(cause, {"hop": size})
    if hop % lanes:
        cause = f"A frame starts with a beat, so --hop is a multiple of the {lanes} lanes."
        raise Refusal(cause, {"hop": max(1, round(hop / lanes)) * lanes})
    return hop


def joined(i: StreamFormat, **changes: Any) -> StreamFormat:
    """What is left of a format when its frames are joined: of its fields, only the flags."""
    flags = tuple(field for field in i.fields if field.name in FLAGS)
    return replace(replace(i, size=None, block=None, order=Order(), fields=flags), **changes)


class Reframing(Stage, abstract=True):
    """Looks at the last `taps · size` samples after every `hop`, and gives a frame of `size`.

    Its `formula` and `model` get those samples as a row for each frame.
    """

    size: int | None = None
    hop: int | None = None

    keeps_frames = carries_fields = False

    @property
    def pieces(self) -> int:
        """How many frames' worth of samples go into one."""
        return 1

    @property
    def padded(self) -> bool:
        """Whether zeros fill the first frame, all but its last `hop` samples."""
        return False

    def checked_frames(self) -> dict[str, Any]:
        """For `choose`: check the input, and return the `size` and the `hop`."""
        i = self.i
        check_joinable(i)
        if self.size is None and i.size is None:
            raise Misfit("a size, for the frames that it makes")
        size = whole_number("size", i.size if self.size is None else self.size, 2, MAX_SIZE)
        if size % i.lanes:
            cause = f"A frame is whole beats, so --size is a multiple of the {i.lanes} lanes."
            raise Refusal(cause, {"size": max(1, round(size / i.lanes)) * i.lanes})
        check_storage(size * i.channels)
        return {"size": size, "hop": checked_hop(self.hop, size, i.lanes)}

    def reframed(self) -> StreamFormat:
        """For `output`: the input, in the new frames. Only the flags go on."""
        return joined(self.i, size=self.size, pace=1)

    @property
    def cut(self) -> Cut:
        assert self.size and self.hop
        span = self.hop if self.padded else self.pieces * self.size
        return Cut(span, self.hop, self.i.size or self.i.block or gcd(span, self.hop))

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        assert self.size and self.hop
        span, hop = self.pieces * self.size, self.hop
        held: Any = np.zeros(span - hop if self.padded else 0, np.int64)
        flagged = dict.fromkeys(FLAGS, np.empty(0, np.int64))
        for frames in blocks:
            if not len(frames):
                yield self.no_frames(frames)
                continue
            before = len(held)
            held = np.concatenate([held, frames.words.ravel()]) if before else frames.words.ravel()
            count = max(0, (len(held) - span) // hop + 1)
            # A flag goes to the first frame that has the last sample of the flagged one.
            ends = before + frames.words.shape[1] * np.arange(1, len(frames) + 1)
            firsts = np.maximum(0, -(-(ends - span) // hop))
            flagged = {n: np.append(flagged[n], firsts[frames.fields[n] != 0]) for n in FLAGS}
            step = max(1, BLOCK // span)
            for start in range(0, count, step):
                numbers = np.arange(start, min(count, start + step))
                words = sliding_window_view(held, span)[start * hop :: hop][: len(numbers)]
                flags = {name: np.isin(numbers, flagged[name]) for name in FLAGS}
                spans = replace(frames[np.zeros(len(numbers), int)], words=words)
                yield self.apply(spans.with_fields(**flags), exact=exact)
            if not count:
                yield self.no_frames(frames)
            held = held[count * hop :]
            flagged = {name: each[each >= count][:1] - count for name, each in flagged.items()}

    def repeated(self, period: Frames, count: int) -> Frames | None:
        if self.padded:
            return None
        flagged = any(period.fields[name].any() for name in FLAGS)
        # The first frame gathers the flags of its whole span, so with flags nothing repeats.
        if not flagged:
            count = min(count, self.output_period(period.words.size))
        rows = np.arange(self.cut.needed(count)) % len(period)
        return joined_blocks(list(self.run([period[rows]])))[:count]

    def output_period(self, samples: int) -> int:
        """The frames after which the output repeats, if the input does after so many samples."""
        return samples // gcd(samples, self.cut.hop)

    def build_frames(self, build: Builder) -> None:
        """For `hardware`: the memories. A beat then has each piece's lanes, oldest first."""
        from parafft.hdl.chain.taps import Taps

        assert self.size and self.hop
        beats, hop, channels = self.size // self.i.lanes, self.hop // self.i.lanes, self.i.channels
        turn = self.i.beats
        # A ring also keeps a frame from starting, if the input's last frame would not complete it.
        rings = hop < beats or (self.i.size or self.i.block or 0) % self.size != 0
        if channels > 1 and hop == beats:
            # The channels' frames are gathered before the taps make the beats wider.
            if turn != beats:
                build_ring(build, self.kind, beats, beats, channels, turn)
            rings = False
        elif channels > 1 and self.pieces > 1 and beats % turn:
            # A tap is a delay of whole turns, so these must divide a frame.
            shorter = gcd(beats, turn)
            build_ring(build, "turns", shorter, shorter, channels, turn, final=False)
            turn = shorter
        if self.pieces > 1 or not rings:
            taps = Taps(
                build.beat,
                beats,
                self.pieces,
                channels=channels,
                final=not rings,
                depths=build.stage_depths,
            )
            build.step("taps", taps)
            build.timing.reframe(beats, dropped=channels * (self.pieces - 1))
        if rings:
            build_ring(build, self.kind, beats, hop, channels, turn, padded=self.padded)


def build_ring(
    build: Builder, name: str, beats: int, hop: int, channels: int, turn: int, **options: bool
) -> None:
    """Add a `Ring`, with its `options`, to an input whose channels take turns of `turn` beats."""
    from parafft.hdl.chain.ring import Ring

    depths, options = build.stage_depths, options | {"slow": build.slow}
    ring = Ring(build.beat, beats, hop, channels=channels, turn=turn, depths=depths, **options)
    build.source(name, ring)
    if build.slow and build.timing.pace > 1:  # A beat may come in a cycle that reads.
        build.timing.slow_down(waiting=1)
    first = channels * (hop if options.get("padded") else beats)
    build.timing.overlap(beats, hop, first, slack=channels * turn if min(channels, turn) > 1 else 0)
