"""A running sum for a chain with cycles to spare."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, enabled_register, mux
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.single_port import SinglePortRam
from parafft.hdl.ir.pipelining import Pipelining

from .counters import run_once
from .slices import slice_count, slices_of


class SlowSum(Part):
    """A `RunningSum` in a narrow memory with a single port, which adds a slice of a word a cycle.

    A first pass reads the earlier sum, adds `x`, and shifts the result into `y`. A second pass
    rotates `y` once round, and writes it back. With `peak`, the first pass only compares, and the
    second puts `x` in the place of `y` if that is the larger.

    The parameters and the ports are those of `RunningSum`, without `stride` and `advance`. `x` must
    stay for `latency` cycles from `step`, and `y` stays from then until the next `step`.
    """

    lead = 0

    def __init__(
        self, words: int, width: int, length: int, *, peak: bool = False, depths: Pipelining
    ) -> None:
        self._peak, self._slices = peak, slice_count(width, words)
        row = data.ArrayLayout(-(-width // self._slices), words)
        self._ram = self.add("ram", SinglePortRam(row, length * self._slices, latency=depths.ram))
        self._beat = self.add("beat", Counter(length))
        self._cycle = self.add("cycle", Counter(2, self._slices))
        #: The registers before the adder, and the cycles from a slice's address to there.
        self._routing, self._to_adder = depths.routing, depths.ram + depths.routing
        self.latency = self._to_adder + 2 * self._slices
        self.luts = 0.6 * words * width + 3 * row.size + 12
        beat = data.ArrayLayout(width, words)
        super().__init__({"step": In(1), "clear": In(1), "x": In(beat), "y": Out(beat)})

    def elaborate(self, platform: object) -> Module:
        m, ram, cycle = self.module(), self._ram, self._cycle
        run_once(m, cycle, self.step)
        # The data's side of the RAM follows the counter by the way to the adder.
        second, asked = cycle.digits
        adding = delay_valid(m, cycle.step & ~second, self._to_adder)
        writing = delay_valid(m, second, self._to_adder)
        read, clear = delay(m, asked, ram.latency), enabled_register(m, self.clear, self.step)
        number = delay(m, read, self._routing)
        m.d.comb += [
            self._beat.step.eq(delay_valid(m, cycle.last, self._to_adder)),
            ram.address.eq(Cat(Mux(writing, number, asked)[: len(asked)], self._beat.digits[0])),
            ram.write_enable.eq(writing),
        ]
        for x, y, stored, back in zip(self.x, self.y, ram.read_data, ram.write_data, strict=True):
            bits, term = len(stored), delay(m, mux(read, slices_of(x, self._slices)), self._routing)
            total = Signal(bits * self._slices, reset_less=True)
            carry = Signal(reset_less=True)
            # x + ~before carries out just if x is the larger.
            before = delay(m, Mux(clear, Const(0, bits), stored), self._routing)
            added = (Cat(carry, term) + Cat(1, ~before if self._peak else before))[1:]
            m.d.sync += carry.eq(Mux(adding, added[bits], carry & writing))
            m.d.comb += [back.eq(Mux(carry & self._peak, term, total[:bits])), y.eq(total)]
            with m.If(adding | writing):
                entering = Mux(writing, back, before if self._peak else added[:bits])
                m.d.sync += total.eq(Cat(total[bits:], entering))
        return m
