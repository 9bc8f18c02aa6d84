"""An adder with a frame's delay in its feedback path: the heart of every stage that accumulates."""

from amaranth import Cat, Const, Module, Mux, Value, unsigned
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import cleared, delay
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .frame_delay import FrameDelay
from .slow_sum import SlowSum
from .wide_adder import added, adder_latency


class RunningSum(Part):
    """Adds to each word of a beat the sum that the same word had `length` beats before.

    The sums wrap at `width` bits, so they serve signed and unsigned words alike.

    Parameters
    ----------
    words, width
        The words in a beat, and the bits of each.
    length
        The delay of the feedback, in beats.
    peak
        Whether to keep the larger of two unsigned words, in place of their sum.
    stride
        The distance between the words that `advance` connects.
    depths
        The pipeline depths.

    Ports
    -----
    step
        Early valid: high `lead` cycles before each beat on `x`.
    clear
        With `step`: this beat starts its sums from zero.
    advance
        With `step`: each word continues the sum of the word `stride` places above it, and the top
        words start from zero.
    x, y
        The terms, and `latency` cycles later the sums so far.
    """

    def __init__(
        self,
        words: int,
        width: int,
        length: int,
        *,
        peak: bool = False,
        stride: int = 0,
        depths: Pipelining = DEEP,
    ) -> None:
        self._peak, self._stride, self._depths = peak, stride, depths
        cycles = adder_latency(width + 1, depths) + 1 if peak else adder_latency(width, depths)
        # With a RAM, the earlier sum is read one cycle early for a register that can clear it,
        # unless the clock leaves time for a gate. A short delay is a shift register, whose loop
        # must close in one cycle.
        self._clearing = int(depths.steps == 1)
        line = FrameDelay(unsigned(width), words, length, self._clearing + cycles, depths)
        self._line = self.add("line", line)
        self.lead = line.lead + (self._clearing if line.turnaround else 0)
        self.latency = cycles if line.turnaround else 1
        self.luts = words * width * (1 + peak + (stride > 0))
        beat = data.ArrayLayout(width, words)
        marks = dict.fromkeys(("step", "clear", "advance"), In(1))
        super().__init__({**marks, "x": In(beat), "y": Out(beat)})

    def elaborate(self, platform: object) -> Module:
        m, line = self.module(), self._line
        m.d.comb += line.step.eq(self.step)
        earlier: list[Value] = list(line.earlier)
        if self._stride:
            moves = fan_out(m, self.advance, len(earlier), line.lead)
            above = [*earlier[self._stride :], *[Const(0)] * self._stride]
            earlier = [Mux(*each) for each in zip(moves, above, earlier, strict=True)]
        clears = fan_out(m, self.clear, len(earlier), line.lead)
        for clear, x, y, before, later in zip(
            clears, self.x, self.y, earlier, line.later, strict=True
        ):
            if line.turnaround:
                before = cleared(m, before, clear) if self._clearing else Mux(clear, 0, before)
                total = self._pipelined(m, x, before)
                m.d.comb += [later.eq(total), y.eq(total)]
            else:
                before = Mux(clear, 0, before)
                m.d.comb += later.eq(Mux(x > before, x, before) if self._peak else x + before)
                m.d.comb += y.eq(delay(m, later))
        return m

    def _pipelined(self, m: Module, x: Value, before: Value) -> Value:
        if not self._peak:
            return added(m, x, before, len(x), self._depths)
        # x + ~before carries out just if x is the larger.
        larger = added(m, x, Cat(~before), len(x) + 1, self._depths)[-1]
        return delay(m, Mux(larger, *(delay(m, word, self.latency - 1) for word in (x, before))))


def running_sum(
    words: int, width: int, length: int, *, peak: bool = False, depths: Pipelining, slow: bool
) -> RunningSum | SlowSum:
    """The running sum for a step that is `slow` or not."""
    return (SlowSum if slow else RunningSum)(words, width, length, peak=peak, depths=depths)
