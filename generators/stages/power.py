"""The power of bins or samples."""

from __future__ import annotations

from dataclasses import replace
from math import log10
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.fft.arithmetic import holding
from parafft.generators.stream.exact import Exact
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import Frames, parts_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.stage import MAX_AMPLITUDE_WIDTH, Misfit, Needs

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class Power(Exact):
    """Gives `re² + im²` of each word, exact, as an unsigned number. `out_width` can narrow it.

    Of a real signal's spectrum, bin 0 is DC alone, and the bin at half the size is dropped.
    """

    def extremes(self) -> tuple[int, int]:
        return 0, self.i.full_scale**2 * (1 if self.i.real else 2)

    def asks(self, later: Needs) -> Needs:
        # The chain's rule for noise counts up to here, and starts anew behind.
        return replace(later, claims=0, widest=MAX_AMPLITUDE_WIDTH)

    def choose(self) -> dict[str, Any]:
        if self.i.quantity != "amplitude":
            raise Misfit("samples or bins")
        return {"out_width": self.checked_width()}

    def output(self) -> StreamFormat:
        exact = replace(self.i, real=True, quantity="power", half_spectrum=False, fraction=0)
        return self.narrowed(replace(exact, scale=self.i.scale**2))

    def level(self, halvings: int) -> Level:
        return Level(-(-self.extremes()[1] >> self.drop))

    def formula(self, x: NDArray[Any]) -> NDArray[Any]:
        return powers(np.array([x.real, x.imag]), self.i)

    def model(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.narrow(powers(holding(parts_of(x), self.exact_width), self.i)[None])

    def apply(self, frames: Frames, *, exact: bool) -> Frames:
        scale = frames.scale**2 * 2.0**self.drop
        return replace(super().apply(frames, exact=exact), scale=scale)

    def hardware(self, build: Builder) -> None:
        build_squares(build, self.i)
        self.build_narrowing(build)

    def label(self) -> tuple[str, ...]:
        return "power", "x²" if self.i.real else "re² + im²"

    def describe(self) -> str:
        kept = f"less its {self.drop} low bits" if self.drop else "exact"
        full = 10 * log10(self.i.full_scale**2 / 2**self.drop)
        facts = [f"`{self.label()[1]}` of the rounded word, {kept}."]
        if self.i.half_spectrum:
            facts.append(f"Bin 0 is DC alone, and the bin at {self.i.size:,} is dropped.")
        return " ".join([*facts, f"A word of full scale has a power of {full:.2f} dB."])


def powers(parts: NDArray[Any], stream: StreamFormat) -> NDArray[Any]:
    """The sum of the squares along the first axis, without a real signal's bin at half the size."""
    squares = parts**2
    if stream.half_spectrum:
        squares[1, :, 0] = 0
    return np.asarray(squares.sum(axis=0))


def build_squares(build: Builder, stream: StreamFormat) -> None:
    """Add the hardware for those powers."""
    from parafft.hdl.chain.power import RealSquares, Squares
    from parafft.hdl.chain.slow_power import SlowSquares

    beat, depths, doublings = build.beat, build.stage_depths, stream.doublings
    real_beats, serial = stream.beats if stream.half_spectrum else 0, build.pace > 1
    if build.slow:
        build.step("squares", SlowSquares(beat, real_beats, doublings=doublings, depths=depths))
    elif stream.real:
        build.step("squares", RealSquares(beat, depths))
    else:
        squares = Squares(beat, real_beats, doublings=doublings, serial=serial, depths=depths)
        build.step("squares", squares)
