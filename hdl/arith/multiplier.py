"""A pipelined signed multiplier of any width."""

from amaranth import Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.ir.pipelining import DEEP, SERIES7, Pipelining
from parafft.hdl.vendor import Target, as_target, cascade_tiling, tiles

from .partial_products import Term, accumulated, levels, product_term, row, total


class Multiplier(Part):
    """`p = a * b`, signed and exact, `latency` cycles later on every target.

    Operands that are too wide for a DSP are cut into tiles, one DSP for each pair of
    tiles, and each level of the tree that adds their products takes one more step. An operand
    that is at most 4 bits over a whole number of tiles has those low bits multiplied in LUTs.
    DSPs that have adders form a cascade in place of the tree, if the latency allows.
    """

    def __init__(self, a_width: int, b_width: int, *, depths: Pipelining = DEEP) -> None:
        # The depths set the latency, and each target fits its work into it.
        usual = DEEP if depths.dsp_adders else depths
        adding = _levels(*map(tiles, (a_width, b_width), usual.operand_widths))
        self.latency = usual.product + -(-adding // usual.steps)
        #: A DSP may do without the register in its middle only where the clock allows it.
        self._least = usual.product
        self._cascade = SERIES7.product + _terms(*cascade_tiling(a_width, b_width)) - 1
        if depths.dsp_adders:
            self.latency = min(self.latency, self._cascade)
        #: Where a floorplan puts each DSP, if there is one.
        self.sites: list[str] = []
        super().__init__(
            {
                "a": In(signed(a_width)),
                "b": In(signed(b_width)),
                "p": Out(signed(a_width + b_width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        target = as_target(platform)
        if target.depths.dsp_adders and self._cascade <= self.latency:
            product = self._in_cascade(m, target)
        elif target.take_dsps(target.dsps(len(self.a), len(self.b))):
            adding = _levels(*target.tiling(len(self.a), len(self.b)))
            adding = min(adding, self.latency - min(self._least, target.dsp_latency))
            product = total(m, self._in_dsps(m, target, self.latency - adding), adding)
        else:
            product = total(m, self._in_luts(m), self.latency - 1)
        m.d.comb += self.p.eq(product.value)
        return m

    def _in_dsps(self, m: Module, target: Target, cycles: int) -> list[Term]:
        """Terms that add up to the product, `cycles` later."""
        a_tiles, b_tiles = target.tiling(len(self.a), len(self.b))
        terms, sites, fast = [], iter(self.sites), cycles >= target.dsp_latency
        wait = cycles - (target.dsp_latency if fast else target.least_dsp_latency)
        for i in a_tiles:
            for j in b_tiles:
                a, b = _tile(self.a, i), _tile(self.b, j)
                product = delay(m, target.dsp(m, a, b, next(sites, None), fast=fast), wait)
                terms.append(product_term(product, a.shape(), b.shape(), i.start + j.start))
        return terms + self._low_bits(m, a_tiles[0].start, b_tiles[0].start, cycles)

    def _in_cascade(self, m: Module, target: Target) -> Term:
        """The product. Each DSP adds its own to the sum of those before it, a cycle after them."""
        a_tiles, b_tiles = target.tiling(len(self.a), len(self.b))
        pairs = [(i, j) for i in a_tiles for j in b_tiles]
        pairs.sort(key=lambda pair: pair[0].start + pair[1].start)
        rows = self._low_bits(m, a_tiles[0].start, b_tiles[0].start, self.latency - len(pairs))
        terms = []
        for cycles, (i, j) in enumerate(pairs, self.latency - len(pairs)):
            a, b = _tile(self.a, i), _tile(self.b, j)
            product = target.dsp(m, *(delay(m, x, cycles - target.dsp_latency) for x in (a, b)))
            terms.append(product_term(product, a.shape(), b.shape(), i.start + j.start))
        (first,) = rows or [terms.pop(0).registered(m)]
        return accumulated(m, first, terms)

    def _low_bits(self, m: Module, a_low: int, b_low: int, cycles: int) -> list[Term]:
        """What the bits below the tiles add to the product, `cycles` later."""
        sides = (self.a[:a_low], self.b, 0), (self.b[:b_low], self.a.shift_right(a_low), a_low)
        return [
            _rows(m, bits, operand, shift, cycles) for bits, operand, shift in sides if len(bits)
        ]

    def _in_luts(self, m: Module) -> list[Term]:
        """Terms that add up to the product, a cycle later: one for two bits of an operand."""
        short, long = sorted((self.a, self.b), key=len)
        terms = []
        for n in range(0, len(short), 2):
            digit = _tile(short, range(n, min(n + 2, len(short))))
            first = row(digit[0], long, 0).value
            if len(digit) == 1:
                value = -first
            else:
                # Choosing after the adder, not before, lets one LUT a bit do both.
                both = first - (long << 1) if digit.shape().signed else first + (long << 1)
                value = Mux(digit[1], both, first)
            terms.append(product_term(value, digit.shape(), long.shape(), n).registered(m))
        return terms


def _levels(a_tiles: list[range], b_tiles: list[range]) -> int:
    """The depth of the tree that adds the terms."""
    return levels(_terms(a_tiles, b_tiles))


def _terms(a_tiles: list[range], b_tiles: list[range]) -> int:
    """How many there are to add: the products of the DSPs, and the rows in LUTs."""
    return len(a_tiles) * len(b_tiles) + sum(each[0].start > 0 for each in (a_tiles, b_tiles))


def _tile(operand: Value, bits: range) -> Value:
    """Some bits of a signed operand. Only the topmost tile carries the sign."""
    tile = operand[bits.start : bits.stop]
    return tile.as_signed() if bits.stop == len(operand) else tile


def _rows(m: Module, bits: Value, operand: Value, shift: int, cycles: int) -> Term:
    """Unsigned `bits` times `operand`, `cycles` later."""
    # Waiting first costs the fewest registers, and lanes with one coefficient share them.
    wait = max(0, cycles - 1 - levels(len(bits)))
    bits, operand = delay(m, bits, wait), delay(m, operand, wait)
    rows = [row(bit, operand, shift + n).registered(m) for n, bit in enumerate(bits)]
    return total(m, rows, cycles - 1 - wait)
