"""The power of complex bins and of real samples."""

from amaranth import Const, Module, Mux, unsigned
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import cleared, delay
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import at
from .step import Step, bits_of, layout_of
from .wide_adder import added, adder_latency


class SquaredMagnitude(Part):
    """Computes `re² + im²` of a complex sample, exactly.

    Parameters
    ----------
    width
        The bits of the real or imaginary part.
    serial
        Whether one multiplier squares `re` and `im` in consecutive cycles, in place of two.
    depths
        The pipeline depths.

    Ports
    -----
    x
        The sample.
    valid
        Used only with `serial`: high with each `x`, and never in two consecutive cycles.
    dc
        High with an `x` whose imaginary part is to be ignored.
    y
        The result, unsigned and `2 * width` bits wide, `latency` cycles after `x`.
    """

    def __init__(self, width: int, *, serial: bool, depths: Pipelining) -> None:
        names = ("both",) if serial else ("re", "im")
        self._squares = [self.add(name, Multiplier(width, width, depths=depths)) for name in names]
        self._depths, to_operands = depths, depths.relay + serial
        self.latency = to_operands + self._squares[0].latency + adder_latency(2 * width, depths)
        self.luts = width * (3 if serial else 2)
        marks = {"valid": In(1), "dc": In(1)}
        super().__init__({"x": In(sample(width)), **marks, "y": Out(2 * width)})

    def elaborate(self, platform: object) -> Module:
        m, squares, relay = self.module(), self._squares, self._depths.relay
        if len(squares) == 2:
            im = cleared(m, self.x.im, self.dc) if relay else Mux(self.dc, 0, self.x.im)
            operands, terms = [delay(m, self.x.re, relay), im], [square.p for square in squares]
        else:
            im = cleared(m, self.x.im, self.dc)
            operands = [delay(m, Mux(self.valid, self.x.re, im), relay)]
            terms = [squares[0].p, delay(m, squares[0].p)]
        for square, operand in zip(squares, operands, strict=True):
            m.d.comb += [square.a.eq(operand), square.b.eq(operand)]
        # A square is never negative, so its sign bit is left out.
        m.d.comb += self.y.eq(added(m, terms[0][:-1], terms[1][:-1], len(self.y), self._depths))
        return m


class Squares(Step):
    """Computes the power `re² + im²` of each complex bin, exactly.

    The result is unsigned and twice as wide as a real or imaginary part. The ports are those of
    `Step`, and the latency is that of `SquaredMagnitude`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    real_beats
        For the half spectrum of a real signal, the beats in the largest frame, and else 0. Bin 0 of
        such a spectrum has the Nyquist bin as its imaginary part, which is left out of the power.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0.
    serial
        Whether beats never come in consecutive cycles, so that a lane needs only one multiplier.
    depths
        The pipeline depths.
    """

    lead = 1
    memoryless = True

    def __init__(
        self,
        beat: data.StructLayout,
        real_beats: int = 0,
        *,
        doublings: int = 0,
        serial: bool = False,
        depths: Pipelining = DEEP,
    ) -> None:
        lanes, width = layout_of(beat).length, bits_of(layout_of(beat)) // 2
        self._beat = self.add("beat", frame_counter(real_beats, doublings)) if real_beats else None
        self._lanes = [
            self.add(f"lane{n}", SquaredMagnitude(width, serial=serial, depths=depths))
            for n in range(lanes)
        ]
        self.latency = self._lanes[0].latency
        super().__init__(beat, data.ArrayLayout(unsigned(2 * width), lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        valid, edge = delay(m, self.i_valid, self.lead), Const(0)
        if self._beat is not None:
            m.d.comb += self._beat.step.eq(self.i_valid)
            edge = delay(m, at(m, self._beat, 0), self.lead)
        for n, (lane, x, y) in enumerate(
            zip(self._lanes, self.i.samples, self.o.samples, strict=True)
        ):
            m.d.comb += [
                lane.x.eq(x),
                lane.valid.eq(valid),
                lane.dc.eq(edge & (n == 0)),
                y.eq(lane.y),
            ]
        self.pass_on(m)
        return m


class RealSquares(Step):
    """Computes the square of each real sample, exactly.

    A signed sample of `w` bits gives an unsigned result of `2·w - 1` bits. The ports are those of
    `Step`, and the latency is that of a `Multiplier` and of any register before it.

    Parameters
    ----------
    beat
        The layout of the input payload.
    depths
        The pipeline depths.
    """

    memoryless = True

    def __init__(self, beat: data.StructLayout, depths: Pipelining = DEEP) -> None:
        lanes, width = layout_of(beat).length, bits_of(layout_of(beat))
        self._lanes = [
            self.add(f"lane{n}", Multiplier(width, width, depths=depths)) for n in range(lanes)
        ]
        self._relay = depths.relay
        self.latency = depths.relay + self._lanes[0].latency
        super().__init__(beat, data.ArrayLayout(unsigned(2 * width - 1), lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        for square, x, y in zip(self._lanes, self.i.samples, self.o.samples, strict=True):
            operand = delay(m, x, self._relay)
            m.d.comb += [square.a.eq(operand), square.b.eq(operand), y.eq(square.p)]
        self.pass_on(m)
        return m
