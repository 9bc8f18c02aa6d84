"""A complex multiplier that is folded onto one real multiplier."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, enabled_register
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining

from .rhythm import SLOTS, Rhythm, Taps
from .sine_table import SineTable

#: The least order whose quadrant has more than one angle.
_LEAST_ORDER = 8


def adder_cycles(depths: Pipelining) -> int:
    """The registers between an adder and the rounding behind it, which is two more steps."""
    return int(depths.steps < 3)


class SerialRotator(Part):
    """Multiplies a sample by a twiddle, exactly, with one real product in each slot.

    Let the sample be `a + ib`, and `C` and `S` the negated cosine and sine of the twiddle's angle
    within its quadrant. The two sums of products are

        U = b·S + a·C        V = b·C - a·S

    The result is `-U - iV` in the first quadrant and `-V + iU` in the second, and a butterfly of
    radix 2 needs no others. The signs are left to the next adder, which can apply them for free.

    Parameters
    ----------
    passes
        They give the size and the widths.
    to_x
        The time of the real part on `x`. See `Rhythm` for times, `pace` and `phase`.

    Ports
    -----
    x
        The sample's parts.
    exponent
        The twiddle is `w_N**exponent`. It must hold for a period from the time `to_exponent`.
    y, negated
        The result's parts, from the time `to_y`. If `negated` is high, the part is `-y`.
    """

    def __init__(self, passes: Passes, to_x: int, pace: int, depths: Pipelining) -> None:
        width, fraction = passes.width, passes.fraction
        self._to_x, self._pace, self._adding = to_x, pace, adder_cycles(depths)
        self._table = self.add(
            "table", SineTable(max(_LEAST_ORDER, passes.points), fraction, depths)
        )
        self._multiplier = self.add("multiplier", Multiplier(width, fraction + 1, depths=depths))
        to_operands = to_x + pace + 1
        self.to_exponent = to_operands - self._table.latency
        self._to_products = to_operands + self._multiplier.latency
        self.to_y = self._to_products + pace + self._adding
        self.luts = 2 * width + 2 * (width + fraction)
        inputs = {"x": In(signed(width)), "exponent": In(range(passes.points // 2))}
        outputs = {"y": Out(signed(width + fraction)), "negated": Out(1)}
        super().__init__({"phase": In(range(SLOTS * pace)), **inputs, **outputs})

    def elaborate(self, platform: object) -> Module:
        m, table, multiplier = self.module(), self._table, self._multiplier
        rhythm, pace = Rhythm(self.phase, self._pace), self._pace
        exponent = self.exponent.shift_left(len(table.angle) + 1 - len(self.exponent))
        second_quadrant = exponent[-1]
        # The coefficients are C, S, S, C for U and then V, or else S, C, C, S.
        outer_slots = rhythm.at(self.to_exponent, self.to_exponent + 3 * pace)
        m.d.comb += [
            table.angle.eq(exponent[:-1]),
            table.cosine.eq(outer_slots ^ second_quadrant),
            multiplier.a.eq(self._twice(m, rhythm)),
            multiplier.b.eq(table.value),
        ]
        quadrants = Taps(m, rhythm, second_quadrant, self.to_exponent)

        def ahead_of(time: int) -> tuple[Value, Value]:
            """A cycle before each part of the result: the quadrant, and whether it is imaginary."""
            imaginary = time - 1 + 2 * pace
            return quadrants.at(time - 1, imaginary), rhythm.at(imaginary)

        quadrant, imaginary = ahead_of(self._to_products)
        subtract, product = delay(m, quadrant ^ imaginary), multiplier.p[: len(self.y)]
        # The bit below the first product is the carry that completes its negation.
        first = Cat(0, product) ^ subtract.replicate(1 + len(product))
        first = enabled_register(m, first, rhythm.each_slot(self._to_products))
        total = (first + Cat(1, product))[1 : 1 + len(self.y)]
        quadrant, imaginary = ahead_of(self.to_y)
        m.d.comb += self.y.eq(delay(m, total, self._adding))
        m.d.comb += self.negated.eq(delay(m, ~(quadrant & imaginary)))
        return m

    def _twice(self, m: Module, rhythm: Rhythm) -> Value:
        """`a, b, a, b`, from two registers that swap in each slot unless a new part comes."""
        operand = Signal.like(self.x, name="operand", reset_less=True)
        other = Signal.like(self.x, name="other", reset_less=True)
        with m.If(rhythm.each_slot(self._to_x)):
            m.d.sync += [
                other.eq(Mux(rhythm.at(self._to_x), self.x, operand)),
                operand.eq(Mux(rhythm.at(self._to_x + 2 * self._pace), self.x, other)),
            ]
        return operand
