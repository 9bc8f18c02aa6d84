"""The front of a polyphase filter bank."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from math import gcd, lcm
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.stream import windows
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import Frames
from parafft.generators.stream.reframing import Reframing, check_storage
from parafft.generators.stream.windowed import Bank
from parafft.generators.support.arguments import one_of

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class FilterBank(Reframing, Bank):
    """Weights the last `taps · size` samples by a low-pass filter, and adds the pieces as a frame.

    With the `Fft` behind it, bin `k` of frame `m` is `Σ_n h[n] · x[m·hop + n] · w^(k·(n + m·hop))`,
    where `h` is the `prototype`, or else `window[n] · sinc(n/size - taps/2)`. A tone at a channel's
    centre then gives a constant. See `Weighted` for the arguments that are not here.

    Parameters
    ----------
    size, hop
        The length of a frame, and the samples from one to the next. By default they are equal.
    taps
        The frames' worth of samples that the filter spans.
    phase
        "continuous" for that formula. "frame" leaves out the `m·hop` in the exponent, as a
        short-time transform does, and saves the memory that rotates each frame.
    """

    phase: str = "continuous"

    @property
    def pieces(self) -> int:
        assert self.taps
        return self.taps

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        assert self.size
        weights = self.prototype or windows.low_pass(
            self.window, self.pieces * self.size, self.size
        )
        return np.reshape(weights, (self.pieces, -1))

    @property
    def _turn(self) -> int:
        """The samples by which each frame is rotated further than the one before."""
        assert self.size and self.hop
        return self.hop % self.size if self.phase == "continuous" else 0

    def choose(self) -> dict[str, Any]:
        one_of("phase", self.phase, ("continuous", "frame"))
        chosen = self.checked_frames()
        chosen |= self.checked_filter(chosen["size"])
        check_storage(chosen["size"] * chosen["taps"] * self.i.channels)
        return self.with_widths(chosen)

    def output(self) -> StreamFormat:
        return self.weighted(self.reframed())

    def input_level(self, halvings: int) -> Any:
        return replace(self.i.levels[halvings], spectrum=np.inf)

    def level(self, halvings: int) -> Any:
        level = super().level(halvings)
        if not self._turn:
            return level
        # A rotation pairs the samples anew, and gives each bin any phase.
        spectrum = level.spectrum if self.i.levels[halvings].raw else level.spectrum * 2**0.5
        return replace(level, pairs=np.inf, spectrum=spectrum)

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        assert self.size
        given = 0
        for frames in super().run(blocks, exact=exact):
            if self._turn and len(frames):
                turns = (given + np.arange(len(frames)))[:, None] * self._turn
                places = (np.arange(self.size) - turns) % self.size
                frames = replace(frames, words=np.take_along_axis(frames.words, places, axis=1))
                given = (given + len(frames)) % self.size
            yield frames

    def output_period(self, samples: int) -> int:
        assert self.size
        return lcm(super().output_period(samples), self.size // gcd(self.size, self._turn))

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.counters import Rotation
        from parafft.hdl.chain.frame_buffer import FrameBuffer
        from parafft.hdl.chain.step import as_signed
        from parafft.hdl.chain.weights import SlowWeights, Weights

        self.build_frames(build)
        kind, depths = SlowWeights if build.slow else Weights, build.stage_depths
        build.step("weights", kind(as_signed(build.beat), self.weighting, depths=depths))
        if self._turn:
            beats, turn = self.o.beats, self._turn // self.i.lanes
            rotation = Rotation(beats, turn, channels=self.i.channels)
            build.source(
                "rotation", FrameBuffer(build.beat, beats, rotation=rotation, depths=depths)
            )
            build.timing.hold(beats, beats)

    def label(self) -> tuple[str, ...]:
        return "filter bank", f"{self.taps} taps, {self.filter_name}"

    def describe(self) -> str:
        span, hop = self.cut[:2]
        weights = f"`window[n] · sinc(n/{self.size} - {self.pieces / 2:g})`"
        weights = (
            "the prototype" if self.prototype else f"{weights}, with the window {self.window_name}"
        )
        rotated = f", rotated by {self._turn:,} samples more each time" if self._turn else ""
        return (
            f"After every {hop:,} samples, the last {span:,} are weighted by {weights}, and their "
            f"{self.taps} pieces are added{rotated}. " + self.describe_gain()
        )
