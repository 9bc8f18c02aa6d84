"""A complex multiplier from three real ones."""

from amaranth import Module

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.arith.rounder import resized
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.fan_out import replicated
from parafft.hdl.ir.operations import EXACT, Products
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .rotator import Rotator


class ComplexMultiplier(Rotator):
    """`w` is a sample of `fraction + 2` bits and of magnitude 1 at most, so ±1 and ±i are exact.

    `Products` has the formula. If they are cut, `y` is no longer exact, and its adders are shorter.
    It can be `open`. With `lead=0` the sums of `w` go into the DSPs with no register between, which
    takes depths with no `routing`.
    """

    def __init__(
        self,
        width: int,
        fraction: int,
        *,
        products: Products = EXACT,
        depths: Pipelining = DEEP,
        lead: int = Rotator.lead,
    ) -> None:
        self.lead, self.ends_open = lead, not depths.closing
        self._cut, self._routing = products.cut, depths.routing
        self._early = depths.to_coefficient_adders
        widths = {"im": width, "both": width + (not products.sum_fits), "re": width}
        self._products = [
            self.add(name, Multiplier(bits, fraction + 2, depths=depths))
            for name, bits in widths.items()
        ]
        self._to_products = depths.logic + max(product.latency for product in self._products)
        self.latency = self._to_products + depths.closing
        self.luts = 3 * width + 3 * fraction + 8 - 2 * products.cut
        super().__init__(width, fraction, sample(fraction + 2))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        x, w = self.x, delay(m, self.w, self._early)
        # An iCE40 adds for less than it subtracts, but a cut product must be subtracted.
        third = w.re - w.im if self._cut else w.im - w.re
        operands = (x.im, w.re + w.im), (x.re + x.im, w.re), (x.re, third)
        for multiplier, (data, coefficient) in zip(self._products, operands, strict=True):
            wait = self._to_products - multiplier.latency
            cycles = self.lead + wait - self._early - self._routing
            coefficient = delay(m, resized(coefficient, len(w.re)), cycles)
            if self._routing:  # Lanes with one coefficient share all of it but this last register.
                coefficient = replicated(m, coefficient)
            m.d.comb += [
                multiplier.a.eq(delay(m, resized(data, len(multiplier.a)), wait)),
                multiplier.b.eq(coefficient),
            ]
        im, both, re = (multiplier.p.shift_right(self._cut) for multiplier in self._products)
        for part, total in (("re", both - im), ("im", both - re if self._cut else both + re)):
            total = delay(m, resized(total, len(self.y.re) - self._cut), not self.ends_open)
            m.d.comb += self.y[part].eq(total.shift_left(self._cut))
        return m
