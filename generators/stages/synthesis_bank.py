"""The back of a polyphase filter bank, which joins its channels again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.fft.arithmetic import holding, rounded
from parafft.generators.stream import windows
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import BLOCK, Frames, parts_of, words_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.overlapping import overlap_added
from parafft.generators.stream.reframing import (
    check_joinable,
    check_storage,
    checked_hop,
    joined,
)
from parafft.generators.stream.stage import Misfit
from parafft.generators.stream.windowed import Bank

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class SynthesisBank(Bank):
    """Behind an inverse `Fft`: `y[m·hop + n] += g[n] · frame_m[(n + m·hop) mod N]`, `n < taps·N`.

    `g` is the `prototype`, or else `window[n] · sinc((n - taps·N/2) / hop)`. It gives the `hop`
    samples that each frame completes, as a stream without frames. By default `hop` is `N`. Each
    product is rounded. See `Weighted` for the widths.

    Behind a `FilterBank` of the same size, taps and hop, it gives that bank's input back, once
    `taps·N - hop` samples have gone by.
    """

    hop: int | None = None

    keeps_frames = carries_fields = False
    has_history = True

    @cached_property
    def _filter(self) -> NDArray[np.float64]:
        assert self.i.size and self.taps and self.hop
        length = self.taps * self.i.size
        return np.asarray(self.prototype or windows.low_pass(self.window, length, self.hop))

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """A column for each of the `hop` outputs of a frame, with the weights that go into it."""
        assert self.hop
        return np.pad(self._filter, (0, -len(self._filter) % self.hop)).reshape(-1, self.hop)

    @property
    def roundings(self) -> int:
        return len(self.weights)

    def choose(self) -> dict[str, Any]:
        if self.i.size is None:
            raise Misfit("frames, as from an inverse transform")
        check_joinable(self.i)
        chosen = self.checked_filter(self.i.size)
        check_storage(self.i.size * chosen["taps"] * self.i.channels)
        return self.with_widths(chosen | {"hop": checked_hop(self.hop, self.i.size, self.i.lanes)})

    def output(self) -> StreamFormat:
        return self.weighted(joined(self.i, block=self.hop, pace=1))

    def input_level(self, halvings: int) -> Level:
        return replace(self.i.levels[halvings], spectrum=inf, raw=False)

    def level(self, halvings: int) -> Level:
        return replace(super().level(halvings), spectrum=inf, pairs=inf)

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        assert self.i.size and self.hop and self.fraction_bits is not None
        size, hop, taken, carried = self.i.size, self.hop, 0, None
        step = max(1, BLOCK // len(self._filter))
        for block in blocks:
            if not len(block):
                yield self.no_frames(block)
            for frames in (block[start : start + step] for start in range(0, len(block), step)):
                starts = (taken + np.arange(len(frames)))[:, None] * hop
                places = (starts + np.arange(len(self._filter))) % size
                x = np.take_along_axis(frames.words, places, axis=1)
                sums, carried = overlap_added(
                    x * self._filter if exact else self._products(x), hop, carried
                )
                taken = (taken + len(frames)) % size
                yield replace(
                    frames,
                    words=sums if exact else words_of(sums),
                    scale=frames.scale / 2.0**self.fraction_bits,
                    exponent=frames.exponent - self.fraction_bits,
                )

    def _products(self, x: NDArray[Any]) -> NDArray[np.int64]:
        plan = self.weighting
        parts = holding(parts_of(x), max(plan.width + plan.fraction + 2, plan.rounding.width))
        return rounded(parts * self.quantized(self._filter), plan.rounding).astype(np.int64)

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.counters import Rotation
        from parafft.hdl.chain.frame_buffer import FrameBuffer
        from parafft.hdl.chain.overlap_adder import Discarder
        from parafft.hdl.chain.step import as_signed
        from parafft.hdl.chain.synthesizer import Synthesizer

        assert self.taps
        beats, hop, channels = self.i.beats, self.o.beats, self.i.channels
        coefficients = tuple(self.quantized(self._filter).tolist())
        weighting = replace(self.weighting, coefficients=coefficients, taps=self.taps)
        beat, depths = as_signed(build.beat), build.stage_depths
        build.step(
            "filters", Synthesizer(beat, weighting, hop, channels, depths=depths, slow=build.slow)
        )
        if first := beats - hop:
            # A frame's complete sums start at beat `m·hop`. This turns them to its end.
            rotation = Rotation(beats, first, start=first, channels=channels)
            build.source(
                "rotation", FrameBuffer(build.beat, beats, rotation=rotation, depths=depths)
            )
            build.timing.hold(beats, beats)
            build.step("discarder", Discarder(build.beat, beats, first))
            build.timing.discard(first)

    def label(self) -> tuple[str, ...]:
        return "synthesis bank", f"{self.taps} taps, {self.filter_name}"

    def describe(self) -> str:
        sinc = f"`window[n] · sinc((n - {len(self._filter) / 2:g})/{self.hop})`"
        weights = (
            "the prototype" if self.prototype else f"{sinc}, with the window {self.window_name}"
        )
        return (
            f"Each frame is repeated {self.taps} times, from its sample `m·{self.hop}` on, and "
            f"weighted by {weights}. These are added with a hop of {self.hop:,} samples."
        )
