"""The butterfly processing element."""

from collections.abc import Sequence

from amaranth import Module
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.adder_tree import AdderTree
from parafft.hdl.arith.rounder import Rounder
from parafft.hdl.base.part import Part, like, wired
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import sample, samples
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import RootSet
from parafft.hdl.twiddle.rotator import Rotator
from parafft.hdl.twiddle.rotators import rotator_for


class Bpe(Part):
    """One output of a butterfly, `y = Σ x[m] · w[m]`: rotators, an adder tree and one rounding.

    `root_sets` says what each coefficient can be, and so which rotator it gets. `w[m]` is that
    rotator's port, and comes `lead` cycles before `x`; `y` follows `x` by `latency`. The rounding
    sees the sum with `fraction` fraction bits.
    """

    lead = Rotator.lead

    def __init__(
        self,
        root_sets: Sequence[RootSet],
        width: int,
        fraction: int,
        rounding: Rounding,
        *,
        depths: Pipelining = DEEP,
    ) -> None:
        depths = depths.or_deep()
        self.rotators = [
            self.add(f"rotator{n}", rotator_for(root_set, width, fraction, depths=depths))
            for n, root_set in enumerate(root_sets)
        ]
        self.tree = self.add("tree", AdderTree(len(root_sets), width + fraction + 1, depths=depths))
        self._rounder = self.add("rounder", Rounder(len(self.tree.y.re), rounding, depths=depths))
        self._rotation = max(rotator.latency for rotator in self.rotators)
        self.latency = self._rotation + self.tree.latency + self._rounder.latency
        x, w = In(samples(width, len(root_sets))), like(In, (each.w for each in self.rotators))
        super().__init__({"x": x, "w": w, "y": Out(sample(rounding.width))})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += wired((rotator.w for rotator in self.rotators), self.w)
        for rotator, x, term in zip(self.rotators, self.x, self.tree.x, strict=True):
            m.d.comb += rotator.x.eq(x)
            m.d.comb += term.eq(delay(m, rotator.y, self._rotation - rotator.latency))
        m.d.comb += [self._rounder.x.eq(self.tree.y), self.y.eq(self._rounder.y)]
        return m
