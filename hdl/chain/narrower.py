"""The rounding of exact results to a narrower width."""

from amaranth import Cat, Const, Module
from amaranth.lib import data

from parafft.hdl.arith.rounder import rounded
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .step import Step, flat_parts, layout_of, widened


class Narrower(Step):
    """Divides every sample by `2**drop`, and rounds to nearest with ties to even.

    Samples may be complex, signed or unsigned. There is no saturation, so the caller must know that
    the results fit. The ports are those of `Step`, and the latency is that of the `Rounding`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    drop
        The low bits to round away.
    width
        The bits of an output sample, or of its real or imaginary part.
    depths
        The pipeline depths.
    """

    memoryless = True

    def __init__(
        self, beat: data.StructLayout, drop: int, width: int, depths: Pipelining = DEEP
    ) -> None:
        self._depths = depths
        # The rounder works on signed values, so an unsigned result needs one more bit.
        self._rounding = Rounding(drop, width + 1, nearest=True)
        samples = widened(layout_of(beat), width)
        self.latency = self._rounding.latency(depths)
        self.luts = samples.size // width * self._rounding.luts
        super().__init__(beat, samples)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for x, y in zip(flat_parts(self.i.samples), flat_parts(self.o.samples), strict=True):
            value = x if x.shape().signed else Cat(x, Const(0, 1)).as_signed()
            m.d.comb += y.eq(rounded(m, value, self._rounding, self._depths))
        self.pass_on(m)
        return m
