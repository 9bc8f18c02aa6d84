"""Rotations that need no multiplier: by a constant, and by powers of the 4th and the 8th root."""

from amaranth import Cat, Module, Mux, Value

from .adder_graph import AdderGraph
from .adder_network import AdderNetwork
from .kernel import rotated
from .registers import cleared, delay, gated_sum, replicated
from .roots import Factor, root
from .rotator import Rotator


class FixedTurn(Rotator):
    """Multiplies by the one value of a fixed factor. `w` has no bits."""

    def __init__(self, width: int, fraction: int, factor: Factor) -> None:
        graph, w = AdderGraph(), root(factor.order, factor.largest, fraction)
        product = rotated(graph, (graph.input(width), graph.input(width)), w)
        self._network = self.add("network", AdderNetwork(graph, product, width + fraction + 1))
        self.latency = self._network.latency
        super().__init__(width, fraction, 0)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += Cat(self._network.inputs).eq(self.x)
        m.d.comb += self.y.eq(Cat(self._network.outputs))
        return m


class QuarterTurn(Rotator):
    """Multiplies by `(-i)**w`, for `w` from 0 to `largest`."""

    def __init__(self, width: int, fraction: int, largest: int, *, fast: bool = True) -> None:
        self._fast, self.latency = fast, fast + 1
        self.luts = width * (2 if largest == 1 else 6)
        super().__init__(width, fraction, range(largest + 1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        x, w, odd = self.x, self.w, replicated(m, self.w[0])
        re, im = Mux(odd, x.im, x.re), Mux(odd, x.re, x.im)
        if len(w) > 1:
            re, im = self._negated(m, re, w[1]), self._negated(m, im, w[0] ^ w[1])
        elif self._fast:
            re = delay(m, re, self.latency)
            im = delay(m, cleared(m, x.im, odd) - cleared(m, x.re, replicated(m, ~w)))
        else:
            re, im = delay(m, re), self._negated(m, im, w)
        m.d.comb += self.y.re.eq(re.shift_left(self.fraction))
        m.d.comb += self.y.im.eq(im.shift_left(self.fraction))
        return m

    def _negated(self, m: Module, value: Value, negate: Value) -> Value:
        negate = replicated(m, negate)
        flipped = Mux(negate, ~value, value)
        return delay(m, delay(m, flipped, self._fast) + delay(m, negate, self._fast))


class EighthTurn(Rotator):
    """Multiplies by `w_8**w`, for `w` from 0 to `largest`.

    After the quarter turns, an odd power is `u - u·(1 - 1/√2)` with `u = x·(1 - i)`. An even power
    takes the same adders, with the terms that it does not need cleared.
    """

    def __init__(self, width: int, fraction: int, largest: int, *, fast: bool = True) -> None:
        quarter = QuarterTurn(width, 0, max(1, largest // 2), fast=fast)
        self._fast, self._quarter = fast, self.add("quarter", quarter)
        self._scalers = [self.add(part, _scaler(width + 2, fraction)) for part in ("re", "im")]
        self.latency = quarter.latency + 2 * fast + 1 + self._scalers[0].latency
        self.luts = 2 * (width + 2)
        super().__init__(width, fraction, range(largest + 1))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        quarter, fast = self._quarter, self._fast
        m.d.comb += [quarter.x.eq(self.x), quarter.w.eq(self.w[1:])]
        even = replicated(m, delay(m, ~self.w[0], quarter.latency))
        re, im = quarter.y.re, quarter.y.im
        sums = [
            delay(m, gated_sum(m, a, b, even, sign, fast))
            for a, b, sign in ((re, im, +1), (im, re, -1))
        ]
        even = delay(m, even, fast + 1)
        for part, scaler, u in zip(("re", "im"), self._scalers, sums, strict=True):
            m.d.comb += Cat(scaler.inputs).eq(Cat(delay(m, u, fast), cleared(m, u, even, fast)))
            m.d.comb += self.y[part].eq(scaler.outputs[0])
        return m


def _scaler(width: int, fraction: int) -> AdderNetwork:
    graph = AdderGraph()
    whole, odd = graph.input(width), graph.input(width)
    rest = graph.times(odd, root(8, 1, fraction)[0] - (1 << fraction))
    total = graph.add(whole << fraction, rest, positive=True)
    return AdderNetwork(graph, [total], width + fraction)
