"""Rotations that need no multiplier: by a constant, and by powers of the 4th and the 8th root."""

from amaranth import Cat, Module, Mux, Value

from .adder_graph import AdderGraph
from .adder_network import AdderNetwork
from .kernel import rotated
from .registers import cleared, delay, replicated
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

    latency = 2

    def __init__(self, width: int, fraction: int, largest: int) -> None:
        self.luts = width * (2 if largest == 1 else 6)
        super().__init__(width, fraction, range(largest + 1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        x, odd = self.x, replicated(m, self.w[0])
        if len(self.w) == 1:
            re = delay(m, Mux(odd, x.im, x.re), self.latency)
            im = delay(m, cleared(m, x.im, odd) - cleared(m, x.re, replicated(m, ~self.w)))
        else:
            re = _negated(m, Mux(odd, x.im, x.re), replicated(m, self.w[1]))
            im = _negated(m, Mux(odd, x.re, x.im), replicated(m, self.w[0] ^ self.w[1]))
        m.d.comb += self.y.re.eq(re.shift_left(self.fraction))
        m.d.comb += self.y.im.eq(im.shift_left(self.fraction))
        return m


class EighthTurn(Rotator):
    """Multiplies by `w_8**w`, for `w` from 0 to `largest`.

    After the quarter turns, an odd power is `u - u·(1 - 1/√2)` with `u = x·(1 - i)`. An even power
    takes the same adders, with the terms that it does not need cleared.
    """

    def __init__(self, width: int, fraction: int, largest: int) -> None:
        self._quarter = self.add("quarter", QuarterTurn(width, 0, max(1, largest // 2)))
        self._scalers = [self.add(part, _scaler(width + 2, fraction)) for part in ("re", "im")]
        self.latency = self._quarter.latency + 3 + self._scalers[0].latency
        self.luts = 2 * (width + 2)
        super().__init__(width, fraction, range(largest + 1))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        quarter = self._quarter
        m.d.comb += [quarter.x.eq(self.x), quarter.w.eq(self.w[1:])]
        even = replicated(m, delay(m, ~self.w[0], quarter.latency))
        whole, cross = delay(m, quarter.y), cleared(m, quarter.y, even)
        sums = delay(m, whole.re + cross.im), delay(m, whole.im - cross.re)
        for part, scaler, u in zip(("re", "im"), self._scalers, sums, strict=True):
            m.d.comb += Cat(scaler.inputs).eq(Cat(delay(m, u), cleared(m, u, delay(m, even, 2))))
            m.d.comb += self.y[part].eq(scaler.outputs[0])
        return m


def _scaler(width: int, fraction: int) -> AdderNetwork:
    graph = AdderGraph()
    whole, odd = graph.input(width), graph.input(width)
    rest = graph.times(odd, root(8, 1, fraction)[0] - (1 << fraction))
    return AdderNetwork(
        graph, [graph.add(whole << fraction, rest, positive=True)], width + fraction
    )


def _negated(m: Module, value: Value, negate: Value) -> Value:
    """`value`, or its negative, two cycles later."""
    flipped = Mux(negate, ~value, value)
    return delay(m, delay(m, flipped) + delay(m, negate))
