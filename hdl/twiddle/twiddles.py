"""Rotators side by side, each with its rounding."""

from collections.abc import Sequence
from functools import partial

from amaranth import Module, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.rounder import Rounder
from parafft.hdl.base.part import Part, like
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import samples
from parafft.hdl.ir.operations import EXACT, Products, Rounding
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import RootSet
from parafft.hdl.vendor import as_target

from .rotator import Rotator
from .rotators import rotator_for


class Twiddles(Part):
    """`y[n]` is `x[n] · w[n]` after `rounding`. With a `SmallDft` it makes a factored butterfly.

    `w[n]` comes `lead` cycles before `x`, in the form that the rotator for `root_sets[n]` takes.
    It can be `open`.
    """

    lead = Rotator.lead

    def __init__(
        self,
        root_sets: Sequence[RootSet],
        width: int,
        fraction: int,
        rounding: Rounding,
        *,
        products: Products = EXACT,
        depths: Pipelining = DEEP,
    ) -> None:
        # Rounding to odd is a few LUTs, and leaves half as many bits for the register.
        joined = depths.trimmed and (depths.steps > 1 or not rounding.nearest)
        rotating = partial(
            rotator_for, products=products, depths=depths.open(joined), lead=depths.relay
        )
        self._lanes = []
        for n, root_set in enumerate(root_sets):
            rotator = rotating(root_set, width, fraction)
            rounder = Rounder(width + fraction + 1, rounding, depths=depths)
            self._lanes.append((self.add(f"rotator{n}", rotator), self.add(f"rounder{n}", rounder)))
        self._in_ram = depths.prefers_ram
        self._w = [rotator.w for rotator, _ in self._lanes]
        told = [rotator for rotator, _ in self._lanes if len(Value.cast(rotator.w))]
        self.lead = max((rotator.lead for rotator in told), default=Rotator.lead)
        self.latency = max(
            rotator.latency + max(rounder.latency, depths.closing * rotator.ends_open)
            for rotator, rounder in self._lanes
        )
        x, y = (samples(bits, len(root_sets)) for bits in (width, rounding.width))
        super().__init__({"x": In(x), "w": like(In, self._w), "y": Out(y)})

    def elaborate(self, platform: object) -> Module:
        m, waited = self.module(), as_target(platform).wait if self._in_ram else delay
        for (rotator, _), w in zip(self._lanes, self.w, strict=True):
            m.d.comb += rotator.w.eq(delay(m, w, max(0, self.lead - rotator.lead)))
        for (rotator, rounder), x, y in zip(self._lanes, self.x, self.y, strict=True):
            wait = self.latency - rotator.latency - rounder.latency
            m.d.comb += [
                rotator.x.eq(x),
                rounder.x.eq(rotator.y),
                y.eq(waited(m, Value.cast(rounder.y), wait)),
            ]
        return m
