"""Sums of samples times coefficients: with a multiplier for each product, or one for all."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Module, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Member, Out
from amaranth.utils import ceil_log2

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.arith.rounder import resized, rounded
from parafft.hdl.base.part import Part, wired
from parafft.hdl.base.registers import delay, delay_valid, enabled_register
from parafft.hdl.ir.chain import Weighting
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .serial_products import Product, SerialProducts, choose_operands


class WeightedSum(Part):
    """Computes the real dot product `y = Σ x[t]·w[t] / 2**drop`, rounded once.

    Parameters
    ----------
    weighting
        The number of taps, the widths, and the rounding, which has `drop`.
    subtracts
        Whether the second of two products is subtracted, as in the real part of a complex product.
    depths
        The pipeline depths.

    Ports
    -----
    x, w
        A signed sample and a signed coefficient for each tap, in the same cycle.
    y
        The result. It is not saturated, so the caller must know that it fits.

    Attributes
    ----------
    latency
        The cycles from `x` to `y`: any routing register, the multipliers, the adder tree and the
        rounding.
    """

    def __init__(
        self, weighting: Weighting, *, subtracts: bool = False, depths: Pipelining = DEEP
    ) -> None:
        self._rounding = rounding = weighting.rounding
        self._subtracts, self._depths = subtracts, depths
        taps, widths = weighting.taps, (weighting.width, weighting.fraction + 2)
        self._products = [
            self.add(f"tap{tap}", Multiplier(*widths, depths=depths)) for tap in range(taps)
        ]
        # A register lies beside each multiplier, since its operands come from distant memories.
        multiplying = depths.relay + self._products[0].latency
        adding = -(-ceil_log2(taps) // depths.steps)
        self.latency = multiplying + adding + rounding.latency(depths)
        self.luts = (taps - 1) * (rounding.drop + rounding.width) + rounding.luts
        x, w = (In(data.ArrayLayout(signed(width), taps)) for width in widths)
        super().__init__({"x": x, "w": w, "y": Out(signed(rounding.width))})

    def elaborate(self, platform: object) -> Module:
        m, depths = self.module(), self._depths
        for product, x, w in zip(self._products, self.x, self.w, strict=True):
            m.d.comb += product.a.eq(delay(m, x, depths.relay))
            m.d.comb += product.b.eq(delay(m, w, depths.relay))
        # The whole sum fits this width, so no partial sum needs a bit above it.
        width = self._rounding.drop + self._rounding.width
        terms = [resized(product.p, width) for product in self._products]
        if self._subtracts:
            terms = [delay(m, resized(terms[0] - terms[1], width))]
        for left in reversed(range(ceil_log2(len(terms)))):
            pairs = (terms[n : n + 2] for n in range(0, len(terms), 2))
            cycles = int(left % depths.steps == 0)
            terms = [delay(m, resized(sum(pair[1:], pair[0]), width), cycles) for pair in pairs]
        m.d.comb += self.y.eq(rounded(m, terms[0], self._rounding, depths))
        return m


def _ports(weighting: Weighting, sums: int) -> dict[str, Member]:
    widths = weighting.width, weighting.fraction + 2
    x, w = (In(data.ArrayLayout(signed(width), sums * weighting.taps)) for width in widths)
    y = Out(data.ArrayLayout(signed(weighting.rounding.width), sums))
    return {"valid": In(1), "x": x, "w": w, "y": y}


class WeightedSums(Part):
    """Several `WeightedSum`s side by side.

    Parameters
    ----------
    weighting, depths
        Those of every sum.
    subtracts
        That of each sum.

    Ports
    -----
    x, w
        The operands of all the sums, one sum after the other.
    valid
        High with each set of operands. Only `SlowWeightedSums` needs it.
    y
        The results, `latency` cycles later.
    """

    def __init__(self, weighting: Weighting, subtracts: Sequence[bool], depths: Pipelining) -> None:
        self._sums = [
            self.add(f"sum{n}", WeightedSum(weighting, subtracts=each, depths=depths))
            for n, each in enumerate(subtracts)
        ]
        self.latency = self._sums[0].latency
        super().__init__(_ports(weighting, len(subtracts)))

    def elaborate(self, platform: object) -> Module:
        m, sums = self.module(), self._sums
        m.d.comb += wired((x for each in sums for x in each.x), self.x)
        m.d.comb += wired((w for each in sums for w in each.w), self.w)
        m.d.comb += wired(self.y, (each.y for each in sums))
        return m


class SlowWeightedSums(Part):
    """`WeightedSums` on one DSP, with the same parameters, ports and results.

    `x` must stay for `latency` cycles from `valid`, and `y` stays from then until the next `valid`.
    """

    def __init__(self, weighting: Weighting, subtracts: Sequence[bool], depths: Pipelining) -> None:
        self._products = self.add("products", serial_products(weighting, subtracts, depths))
        self.latency = 1 + self._products.latency
        self.luts = choosing_luts(weighting, len(subtracts))
        super().__init__(_ports(weighting, len(subtracts)))

    def elaborate(self, platform: object) -> Module:
        m, products = self.module(), self._products
        choose_operands(m, products, list(self.x), list(enabled_register(m, self.w, self.valid)))
        m.d.comb += [products.start.eq(delay_valid(m, self.valid)), self.y.eq(products.y)]
        return m


def weighted_sums(
    weighting: Weighting, taps: int, subtracts: Sequence[bool], depths: Pipelining, *, slow: bool
) -> WeightedSums | SlowWeightedSums:
    """Sums of so many `taps` each, for a step that is `slow` or not."""
    kind = SlowWeightedSums if slow else WeightedSums
    return kind(replace(weighting, taps=taps), subtracts, depths)


def serial_products(
    weighting: Weighting, subtracts: Sequence[bool], depths: Pipelining
) -> SerialProducts:
    """The component that works out such sums in turn."""
    sums = [[Product(each and tap > 0) for tap in range(weighting.taps)] for each in subtracts]
    widths = weighting.width, weighting.fraction + 2
    fetch = depths.logic if len(sums) * weighting.taps > 1 else 0
    return SerialProducts(widths, sums, weighting.rounding, fetch=fetch, depths=depths)


def choosing_luts(weighting: Weighting, sums: int) -> float:
    """An estimate of the multiplexers in front of that component."""
    return 0.6 * (sums * weighting.taps - 1) * (weighting.width + weighting.fraction + 2)
