"""The logarithm of powers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parafft.generators.fft.arithmetic import holding
from parafft.generators.stream.exact import MAX_INNER_WIDTH
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.stage import Misfit, Needs, Stage
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.chain import (
    DB_FRACTION,
    DB_MANTISSA,
    decibel_width,
    mantissa_decibels,
    octave_decibels,
)

if TYPE_CHECKING:
    from parafft.generators.stream.builder import Builder


class Decibels(Stage):
    """Gives `10·log10` of each power's word, with 8 fraction bits. A word of 0 gives 0.

    The format's `scale` stays that of the power, so the formula is `word / 256 + 10·log10(scale)`.
    """

    def asks(self, later: Needs) -> Needs:
        return replace(later, widest=MAX_INNER_WIDTH)

    def choose(self) -> dict[str, Any]:
        if self.i.quantity != "power":
            raise Misfit("powers, as from a power stage")
        return {}

    def output(self) -> StreamFormat:
        return replace(self.i, quantity="decibels", width=decibel_width(self.i.width))

    def formula(self, x: NDArray[Any]) -> NDArray[Any]:
        with np.errstate(divide="ignore"):
            return 10 * np.log10(x)

    def model(self, x: NDArray[Any]) -> NDArray[Any]:
        word, octave = holding(x, self.i.width + DB_MANTISSA), np.zeros(x.shape, np.int64)
        for shift in reversed(range(ceil_log2(self.i.width))):  # A search for the leading one.
            octave += (word >> octave + (1 << shift) != 0) << shift
        mantissa = ((word << DB_MANTISSA >> octave) % (1 << DB_MANTISSA)).astype(np.int64)
        return np.asarray(octave_decibels(self.i.width)[octave] + mantissa_decibels()[mantissa])

    def hardware(self, build: Builder) -> None:
        from parafft.hdl.chain.logarithm import Logarithm

        build.step("logarithm", Logarithm(build.beat, depths=build.stage_depths, slow=build.slow))

    def label(self) -> tuple[str, ...]:
        return "dB", "10 log10"

    def describe(self) -> str:
        steps = f"in steps of 1/{1 << DB_FRACTION} dB"
        return f"`10·log10` of the power, {steps} and within 0.05 dB. A power of 0 gives 0."
