"""Rotations that need no multiplier: by a constant, and by powers of the 4th and the 8th root."""

from dataclasses import replace

from amaranth import Cat, Module, Mux, Value

from parafft.hdl.arith.adder_network import AdderNetwork
from parafft.hdl.arith.rounder import resized
from parafft.hdl.arith.small_dft import rotated
from parafft.hdl.base.registers import cleared, delay
from parafft.hdl.fabric.fan_out import replicated
from parafft.hdl.ir.adder_graph import AdderGraph
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import RootSet, root
from parafft.hdl.vendor import Target, as_target

from .rotator import Rotator


class ConstantRotator(Rotator):
    """Multiplies by the one value of a fixed root_set. `w` has no bits."""

    def __init__(
        self, width: int, fraction: int, root_set: RootSet, *, depths: Pipelining = DEEP
    ) -> None:
        graph, w = AdderGraph(), root(root_set.order, root_set.largest, fraction)
        product = rotated(graph, (graph.input(width), graph.input(width)), w)
        depths = replace(depths, prefers_ram=False)
        network = AdderNetwork(graph, product, width + fraction + 1, depths=depths)
        self._network = self.add("network", network)
        self.latency = self._network.latency
        super().__init__(width, fraction, 0)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += Cat(self._network.x).eq(self.x)
        m.d.comb += self.y.eq(Cat(self._network.y))
        return m


class TrivialRotator(Rotator):
    """Multiplies by `(-i)**w`, for `w` from 0 to `largest`. It can be `open`."""

    def __init__(
        self, width: int, fraction: int, largest: int, *, depths: Pipelining = DEEP
    ) -> None:
        self._depths, self.ends_open = depths, not depths.closing
        #: The registers behind the quarter turn, and behind the half turn if there is one.
        self._behind = [depths.closing] if largest == 1 else [depths.steps == 1, depths.closing]
        self.latency = sum(self._behind)
        self.luts = 2 * width * len(self._behind)
        super().__init__(width, fraction, range(largest + 1))

    def elaborate(self, platform: object) -> Module:
        m, target = Module(), as_target(platform)
        x, odd, (first, *rest) = self.x, _copy(m, self.w[0], self._depths), self._behind
        im, re = (resized(part, self.width + 1) for part in (x.im, x.re))
        parts = [
            delay(m, Mux(odd, x.im, x.re), first),
            delay(m, target.or_negative(m, im, re, odd), first),
        ]
        if rest:
            half = _copy(m, delay(m, self.w[1], first), self._depths)
            wide = [resized(part, self.width + 1) for part in parts]
            parts = [delay(m, target.or_negative(m, part, part, half), *rest) for part in wide]
        for name, part in zip(("re", "im"), parts, strict=True):
            m.d.comb += self.y[name].eq(part.shift_left(self.fraction))
        return m


class W8Rotator(Rotator):
    """Multiplies by `w_8**w`, for `w` from 0 to `largest`.

    After the quarter turns, an odd power is `u - u·(1 - 1/√2)` with `u = x·(1 - i)`. An even power
    takes the same adders, with the terms that it does not need gated off. It can be `open`.
    """

    def __init__(
        self, width: int, fraction: int, largest: int, *, depths: Pipelining = DEEP
    ) -> None:
        self._depths, self.ends_open = depths, not depths.closing
        # The quarter turns take up to two steps, and `u` one more.
        turns = max(1, largest // 2)
        quarter = TrivialRotator(width, 0, turns, depths=depths.open(depths.steps > min(2, turns)))
        self._quarter = self.add("quarter", quarter)
        graph = AdderGraph()
        u = graph.input(width + 2)
        rest = graph.times(u, root(8, 1, fraction)[0] - (1 << fraction))
        self._sign, terms = -1 if rest.negated else +1, [u, rest.signed(rest.negated)]
        self._scalers = [
            self.add(part, AdderNetwork(graph, terms, width + fraction + 1, depths=depths))
            for part in ("re", "im")
        ]
        self.latency = self._quarter.latency + 1 + self._scalers[0].latency + depths.closing
        self.luts = 4 * (width + 2) + 2 * fraction * rest.negated
        super().__init__(width, fraction, range(largest + 1))

    def elaborate(self, platform: object) -> Module:
        m, target = self.module(), as_target(platform)
        quarter = self._quarter
        m.d.comb += [quarter.x.eq(self.x), quarter.w.eq(self.w[1:])]
        odd = delay(m, self.w[0], quarter.latency)
        re, im = (resized(quarter.y[part], self.width + 2) for part in ("re", "im"))
        for part, scaler, (a, b, sign) in zip(
            ("re", "im"), self._scalers, ((re, im, +1), (im, re, -1)), strict=True
        ):
            u = delay(m, target.gated_sum(m, a, b, _copy(m, odd, self._depths), sign))
            m.d.comb += scaler.x[0].eq(u)
            scaled = self._scaled(m, target, scaler, delay(m, odd, 1 + scaler.latency))
            m.d.comb += self.y[part].eq(scaled)
        return m

    def _scaled(self, m: Module, target: Target, scaler: AdderNetwork, odd: Value) -> Value:
        """`u · 2**fraction`, with the rest if `odd` was high a cycle ago."""
        u, rest = scaler.y
        # Below `u`, a term that is added needs no adder.
        low = self.fraction * (self._sign > 0)
        high = resized(u.shift_left(self.fraction - low), len(rest) - low)
        adds = _copy(m, odd, self._depths)
        total = target.gated_sum(m, high, rest.shift_right(low), adds, self._sign)
        if self.ends_open:
            return Cat(Mux(adds, rest[:low], 0)[:low], total)
        return Cat(cleared(m, rest[:low], _copy(m, ~odd, self._depths)), delay(m, total))


def _copy(m: Module, control: Value, depths: Pipelining) -> Value:
    """A bit of `w` a cycle later. At a fast clock, each adder has a register of its own for it."""
    return Value.cast(replicated(m, control) if depths.relay else delay(m, control))
