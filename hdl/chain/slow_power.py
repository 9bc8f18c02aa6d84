"""Powers and their square roots, for a chain with cycles to spare."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data

from parafft.hdl.base.part import wired
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import Pipelining

from .counters import at, run_once
from .serial_products import Product, SerialProducts, choose_operands
from .step import Step, bits_of, flat_parts, layout_of


class SlowSquares(Step):
    """Gives the results of `Squares`, or for real samples of `RealSquares`, with one DSP in all.

    The ports are those of `Step`.

    Parameters
    ----------
    beat, real_beats, doublings
        As in `Squares`.
    depths
        The target's pipeline depths.
    """

    slow = holds = True

    def __init__(
        self,
        beat: data.StructLayout,
        real_beats: int = 0,
        *,
        doublings: int = 0,
        depths: Pipelining,
    ) -> None:
        samples = layout_of(beat)
        parts = 2 if isinstance(samples.elem_shape, data.StructLayout) else 1
        width, sums = bits_of(samples) // parts, [[Product()] * parts] * samples.length
        exact = Rounding(0, 2 * width + parts - 2)
        products = SerialProducts((width, width), sums, exact, fetch=depths.logic, depths=depths)
        self._products = self.add("products", products)
        self._beat = self.add("beat", frame_counter(real_beats, doublings)) if real_beats else None
        self.latency, self.luts = products.latency, samples.size - width
        super().__init__(beat, data.ArrayLayout(unsigned(exact.width), samples.length))

    def elaborate(self, platform: object) -> Module:
        m, products, x = self.module(), self._products, flat_parts(self.i.samples)
        if self._beat is not None:
            m.d.comb += self._beat.step.eq(products.done)
            x[1] = Mux(at(m, self._beat, 0), 0, x[1])
        choose_operands(m, products, x, x)
        m.d.comb += [products.start.eq(self.i_valid), *wired(self.o.samples, products.y)]
        self.pass_on(m)
        return m


class SlowRoot(Step):
    """Gives the results of `Root` with one adder for each lane, which finds a bit in each cycle.

    The parameters and the ports are those of `Root`.
    """

    slow = holds = True

    def __init__(self, beat: data.StructLayout) -> None:
        lanes, width = layout_of(beat).length, bits_of(layout_of(beat)) // 2
        self._bit = self.add("bit", Counter(width + 1))
        # A cycle to pick the first two bits of the word, and one to round.
        self.latency = 1 + width + 1 + 1
        self.luts = lanes * (5 * width + 8)
        super().__init__(beat, data.ArrayLayout(unsigned(width), lanes))

    def elaborate(self, platform: object) -> Module:
        m, bit = self.module(), self._bit
        run_once(m, bit, self.i_valid)
        working = delay(m, bit.step)
        for x, y in zip(self.i.samples, self.o.samples, strict=True):
            word = Cat(Const(0, 2), x)
            pairs = [word[n : n + 2] for n in reversed(range(0, len(word), 2))]
            doubled = self._floor_root(m, delay(m, mux(bit.digits[0], pairs)), working, len(pairs))
            m.d.comb += y.eq(delay(m, doubled[1:] + doubled[0]))
        self.pass_on(m)
        return m

    def _floor_root(self, m: Module, pair: Value, working: Value, bits: int) -> Value:
        """The square root rounded down, of a word that comes from the top, a `pair` a cycle."""
        remainder = Signal(bits + 2, reset_less=True)
        root = Signal(bits, reset_less=True)
        # After a remainder of 0 or more, 4·root + 1 is subtracted. Otherwise 4·root + 3 is added.
        operand = Cat(Const(3, 2), root ^ (~remainder[-1]).replicate(bits))
        following = (Cat(pair, remainder) + operand)[: len(remainder)]
        with m.If(self.i_valid):
            m.d.sync += [remainder.eq(0), root.eq(0)]
        with m.Elif(working):
            m.d.sync += [remainder.eq(following), root.eq(Cat(~following[-1], root))]
        return root
