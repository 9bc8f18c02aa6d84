"""The magnitude of bins or samples."""

from __future__ import annotations

from dataclasses import replace
from math import isqrt
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.fft.arithmetic import holding
from parafft.generators.stream.exact import Exact
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.frames import parts_of
from parafft.generators.stream.levels import Level
from parafft.generators.stream.stage import MAX_AMPLITUDE_WIDTH, Misfit, Needs

from .power import build_squares, powers

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class Magnitude(Exact):
    """Gives `√(re² + im²)` of each word, rounded to nearest, as an unsigned number.

    `out_width` can narrow it. Of a real signal's spectrum, bin 0 is DC alone, and the bin at half
    the size is dropped.
    """

    def extremes(self) -> tuple[int, int]:
        return 0, self.i.full_scale if self.i.real else isqrt(2 * self.i.full_scale**2) + 1

    def asks(self, later: Needs) -> Needs:
        # The chain's rule for noise counts up to here, and starts anew behind.
        return replace(later, claims=0, widest=min(later.widest, MAX_AMPLITUDE_WIDTH))

    def choose(self) -> dict[str, Any]:
        if self.i.quantity != "amplitude":
            raise Misfit("samples or bins")
        return {"out_width": self.checked_width()}

    def output(self) -> StreamFormat:
        exact = replace(self.i, real=True, quantity="magnitude", half_spectrum=False, fraction=0)
        return self.narrowed(exact)

    def level(self, halvings: int) -> Level:
        return Level(-(-self.extremes()[1] >> self.drop))

    def formula(self, x: NDArray[Any]) -> NDArray[Any]:
        return np.sqrt(powers(np.array([x.real, x.imag]), self.i))

    def model(self, x: NDArray[Any]) -> NDArray[Any]:
        power = powers(holding(parts_of(x), 2 * self.i.width + 1), self.i)
        # Floating point comes within one of the root. The nearest has r² - r < power <= r² + r.
        root = np.rint(np.sqrt(power.astype(float))).astype(np.int64).astype(power.dtype)
        root = root + (power > root * (root + 1)) - ((power <= root * (root - 1)) & (root > 0))
        return self.narrow(root.astype(np.int64)[None])

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.root import Absolute, Root
        from parafft.hdl.chain.slow_power import SlowRoot

        if self.i.real:
            build.step("absolute", Absolute(build.beat))
        else:
            build_squares(build, self.i)
            root = SlowRoot(build.beat) if build.slow else Root(build.beat, build.stage_depths)
            build.step("root", root)
        self.build_narrowing(build)

    def label(self) -> tuple[str, ...]:
        return "magnitude", "|x|"

    def describe(self) -> str:
        kept = f", less its {self.drop} low bits" if self.drop else ""
        facts = [f"The magnitude of the rounded word, rounded to nearest{kept}."]
        if self.i.half_spectrum:
            facts.append(f"Bin 0 is DC alone, and the bin at {self.i.size:,} is dropped.")
        return " ".join(facts)
