"""A complex multiplier from three real ones."""

from amaranth import Module, Mux, Value

from .fan_out import replicated
from .multiplier import Multiplier
from .registers import delay
from .rotator import Rotator
from .rounder import fitted
from .sample import sample
from .vendor import Target, as_target


class ComplexMultiplier(Rotator):
    """`w` is a sample of `fraction + 2` bits and of magnitude 1 at most, so ±1 and ±i are exact.

    `(a + ib)(c + is) = (k - b·(c + s)) + i(a·(s - c) + k)`, where `k = (a + b)·c`. It is also
    `(k - b·(s - c)) + i(a·(c + s) - k)`, where `k = (a - b)·c`. One of `a + b` and `a - b` is no
    wider than `a`. Where one more bit would not fit a DSP, each sample takes the form that fits.
    """

    def __init__(self, width: int, fraction: int, *, fast: bool = True) -> None:
        narrow, wide = (Multiplier(width + bit, fraction + 2).latency for bit in (0, 1))
        self._fast, self._chooses = fast, fast and wide > narrow
        widths = {"both": width + (not self._chooses), "im": width, "re": width}
        self._products = [
            self.add(name, Multiplier(bits, fraction + 2, fast=fast))
            for name, bits in widths.items()
        ]
        self.latency = self._chooses + fast + max(each.latency for each in self._products) + 1
        self.luts = 3 * width + 3 * fraction + 8 + self._chooses * 2 * (fraction + 2)
        self.holds_inputs = self._chooses
        super().__init__(width, fraction, sample(fraction + 2))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        products = [fitted(multiplier.p, len(self.y.re)) for multiplier in self._products]
        both, im, re = products
        if self._chooses:
            target = as_target(platform)
            minus = delay(m, self._either_form(m, target), self.latency - 3)
            im_part = target.plus_or_minus(m, re, both, replicated(m, minus))
        else:
            self._sum_form(m)
            im_part = re + both
        for part, total in (("re", both - im), ("im", im_part)):
            m.d.comb += self.y[part].eq(delay(m, fitted(total, len(self.y.re))))
        return m

    def _sum_form(self, m: Module) -> None:
        x, w = self.x, self.w
        operands = (x.re + x.im, w.re), (x.im, w.re + w.im), (x.re, w.im - w.re)
        for multiplier, (data, coefficient) in zip(self._products, operands, strict=True):
            wait = self.latency - 1 - multiplier.latency
            coefficient = delay(m, fitted(coefficient, len(w.re)), self.lead + wait - self._fast)
            if self._fast:  # Lanes with one coefficient share all of it but this last register.
                coefficient = replicated(m, coefficient)
            m.d.comb += [multiplier.a.eq(delay(m, data, wait)), multiplier.b.eq(coefficient)]

    def _either_form(self, m: Module, target: Target) -> Value:
        """Feed the multipliers, and tell a cycle after `x` whether it takes the difference."""
        alike = self.x.re[-1] == self.x.im[-1]
        x, w, minus = delay(m, self.x), delay(m, self.w, self.lead), replicated(m, alike)
        c, total, gap = (
            delay(m, fitted(each, len(w.re))) for each in (w.re, w.re + w.im, w.im - w.re)
        )
        operands = (
            (target.plus_or_minus(m, x.re, x.im, minus), replicated(m, c)),
            (x.im, delay(m, Mux(replicated(m, alike), gap, total))),
            (x.re, delay(m, Mux(replicated(m, alike), total, gap))),
        )
        for multiplier, (data, coefficient) in zip(self._products, operands, strict=True):
            m.d.comb += [multiplier.a.eq(delay(m, data)), multiplier.b.eq(coefficient)]
        return minus
