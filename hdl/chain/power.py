"""The power of bins, and its sum over frames."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import cleared, delay, delay_valid
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.sizes import frame_counter

from .counters import at
from .frame_delay import FrameDelay
from .step import FLAGS, Step, bits_of, layout_of

#: The longest carry chain that takes one cycle.
LONGEST_CARRY = 36


class SquaredMagnitude(Part):
    """`y` is `re² + im²` of `x`, exact, `latency` cycles later. With `dc`, `im` counts as zero.

    If `serial`, one multiplier squares both parts: `valid` then marks each `x`, and is never high
    in two cycles running.
    """

    def __init__(self, width: int, *, serial: bool) -> None:
        names = ("both",) if serial else ("re", "im")
        self._squares = [self.add(name, Multiplier(width, width)) for name in names]
        self.latency = 1 + serial + self._squares[0].latency + adder_latency(2 * width)
        self.luts = width * (2 + serial)
        marks = {"valid": In(1), "dc": In(1)}
        super().__init__({"x": In(sample(width)), **marks, "y": Out(2 * width)})

    def elaborate(self, platform: object) -> Module:
        m, squares = self.module(), self._squares
        im = cleared(m, self.x.im, self.dc)
        if len(squares) == 2:
            operands, terms = [delay(m, self.x.re), im], [square.p for square in squares]
        else:
            operands = [delay(m, Mux(self.valid, self.x.re, im))]
            terms = [squares[0].p, delay(m, squares[0].p)]
        for square, operand in zip(squares, operands, strict=True):
            m.d.comb += [square.a.eq(operand), square.b.eq(operand)]
        m.d.comb += self.y.eq(added(m, terms[0][:-1], terms[1][:-1], len(self.y)))
        return m


class Squares(Step):
    """The power of each bin. If `serial`, beats come in every second cycle at most.

    Frames of `real_beats` beats are those of a real signal, whose bin 0 counts without its `im`.
    """

    lead = 1

    def __init__(
        self,
        beat: data.StructLayout,
        real_beats: int = 0,
        *,
        doublings: int = 0,
        serial: bool = False,
    ) -> None:
        lanes, width = layout_of(beat).length, bits_of(layout_of(beat)) // 2
        self._beat = self.add("beat", frame_counter(real_beats, doublings)) if real_beats else None
        self._lanes = [
            self.add(f"lane{n}", SquaredMagnitude(width, serial=serial)) for n in range(lanes)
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


class Sums(Step):
    """The sum of each `frames` frames of `beats`, in `width` bits. The other frames are dropped.

    A flag of any of them is the sum's. Its other side values are those of the last.
    """

    def __init__(self, beat: data.StructLayout, beats: int, frames: int, width: int) -> None:
        lanes = layout_of(beat).length
        self._beat = self.add("beat", Counter(beats))
        self._frame = self.add("frame", Counter(frames))
        self._line = self.add("line", FrameDelay(width, lanes, beats, 1 + adder_latency(width)))
        # From a RAM, the earlier sum is read a cycle ahead and cleared on its way to the adder.
        self.lead = self._line.lead + bool(self._line.turnaround)
        self.latency = adder_latency(width) if self._line.turnaround else 1
        self.luts = lanes * width + 6
        super().__init__(beat, data.ArrayLayout(unsigned(width), lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        beat, frame, line = self._beat, self._frame, self._line
        m.d.comb += [
            beat.step.eq(self.i_valid),
            frame.step.eq(self.i_valid & beat.last),
            line.step.eq(self.i_valid),
            self.drop.eq(~frame.last),
        ]
        firsts = fan_out(m, at(m, frame, 0), len(line.later), line.lead)
        for lane, first in enumerate(firsts):
            x, y, later = self.i.samples[lane], self.o.samples[lane], line.later[lane]
            if line.turnaround:
                total = added(m, x, cleared(m, line.earlier[lane], first), len(y))
                m.d.comb += [later.eq(total), y.eq(total)]
            else:
                m.d.comb += [later.eq(x + Mux(first, 0, line.earlier[lane])), y.eq(delay(m, later))]
        self.pass_on(
            m, **{name: self._any(m, name) for name in FLAGS if name in self.o.shape().members}
        )
        return m

    def _any(self, m: Module, name: str) -> Value:
        """A flag on the last beat of a sum, if any of its frames had it."""
        so_far, ends = Signal(name=name), delay(m, self._beat.last & self._frame.last, self.lead)
        raised = so_far | self.i[name]
        with m.If(delay_valid(m, self.i_valid, self.lead)):
            m.d.sync += so_far.eq(raised & ~ends)
        return delay(m, raised & ends, self.latency)


def adder_latency(width: int) -> int:
    return -(-width // LONGEST_CARRY)


def added(m: Module, a: Value, b: Value, width: int) -> Value:
    """The sum of two unsigned words, which fits `width` bits, `adder_latency` cycles later."""
    cycles = adder_latency(width)
    bits, pieces, carry = -(-width // cycles), [], Const(0, 1)
    for n in range(cycles):
        x, y = (delay(m, Cat(word, Const(0, width))[n * bits :][:bits], n) for word in (a, b))
        # As the lowest bit of both operands, the carry takes no adder of its own.
        piece = delay(m, (Cat(carry, x) + Cat(carry, y))[1:])
        pieces.append(delay(m, piece[:bits], cycles - 1 - n))
        carry = piece[bits]
    return Cat(pieces)[:width]
