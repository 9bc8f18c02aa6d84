"""The magnitude: the square root of a power, or the absolute value of a real sample."""

from amaranth import Cat, Const, Module, Mux, Value, unsigned
from amaranth.lib import data

from parafft.hdl.base.registers import delay
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .step import Step, bits_of, layout_of


class Root(Step):
    """Computes the square root of each unsigned word, rounded to nearest, in half as many bits.

    It is the non-restoring method: one addition or subtraction for each bit of the root. One more
    bit is worked out for the rounding, which takes a last adder. The words must be at most half of
    their range, as the power of a complex sample is. The ports are those of `Step`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    depths
        The pipeline depths, which say how many of those adders share a cycle.
    """

    memoryless = True

    def __init__(self, beat: data.StructLayout, depths: Pipelining = DEEP) -> None:
        lanes, width = layout_of(beat).length, bits_of(layout_of(beat)) // 2
        # Each adder waits for the sign of the one before, so their carries do not overlap.
        self._steps = -(-depths.steps // 2)
        self.latency = (width + 1) // self._steps + 1
        self.luts = lanes * width * (width + 9)
        super().__init__(beat, data.ArrayLayout(unsigned(width), lanes))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for x, y in zip(self.i.samples, self.o.samples, strict=True):
            doubled = _floor_root(m, Cat(Const(0, 2), x), self._steps)
            m.d.comb += y.eq(delay(m, doubled[1:] + doubled[0]))
        self.pass_on(m)
        return m


def _floor_root(m: Module, word: Value, steps: int) -> Value:
    """The square root rounded down, with a register after every so many `steps`, or bits."""
    root: Value = Const(0, 0)
    remainder: Value = Const(0, 2)
    while len(word):
        # After a remainder of 0 or more, 4·root + 1 is subtracted. Otherwise 4·root + 3 is added.
        subtracts, width = ~remainder[-1], len(root) + 3
        operand = Cat(Const(3, 2), Cat(root, Const(0, 1)) ^ subtracts.replicate(len(root) + 1))
        cycles = int((len(root) + 1) % steps == 0)
        remainder = delay(m, (Cat(word[-2:], remainder)[:width] + operand)[:width], cycles)
        root, word = Cat(~remainder[-1], delay(m, root, cycles)), delay(m, word[:-2], cycles)
    return root


class Absolute(Step):
    """Computes the magnitude of each real sample, as an unsigned word of the same width.

    The ports are those of `Step`, and the latency is one cycle.

    Parameters
    ----------
    beat
        The layout of the input payload.
    """

    memoryless = True
    latency = 1

    def __init__(self, beat: data.StructLayout) -> None:
        lanes, width = layout_of(beat).length, bits_of(layout_of(beat))
        self.luts = 2 * lanes * width
        super().__init__(beat, data.ArrayLayout(unsigned(width), lanes))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for x, y in zip(self.i.samples, self.o.samples, strict=True):
            m.d.comb += y.eq(delay(m, Mux(x[-1], ~x, x) + x[-1]))
        self.pass_on(m)
        return m
