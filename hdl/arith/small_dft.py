"""Arithmetic with constant coefficients, on all samples of a butterfly at once."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Module
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.sample import samples
from parafft.hdl.ir.adder_graph import AdderGraph, Term
from parafft.hdl.ir.operations import Dft, Operation, Rotate, Round
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import root

from .adder_network import AdderNetwork

Complex = tuple[Term, Term]


class SmallDft(Part):
    """`y` is `x` after `operations`, `latency` cycles later, by adders alone.

    The operations see the `points` samples as a whole frame, so each twiddle is a constant. If
    they are `spread` over the lanes of a wide core, they get a cycle to travel between its halves.
    """

    def __init__(
        self,
        operations: Sequence[Operation],
        points: int,
        *,
        in_ram: bool = False,
        spread: bool = False,
        depths: Pipelining = DEEP,
    ) -> None:
        spread &= bool(depths.relay)
        graph, width = AdderGraph(), operations[0].width
        frame = [(graph.input(width), graph.input(width)) for _ in range(points)]
        for step in operations:
            frame = [
                (graph.round(re, step.rounding), graph.round(im, step.rounding))
                for re, im in _exact(graph, step, frame)
            ]
            if spread and isinstance(step, Rotate) and step.twiddle.order > 8:
                frame = [(graph.later(re), graph.later(im)) for re, im in frame]
        out_width = operations[-1].rounding.width
        results = [part for point in frame for part in point]
        depths = replace(depths.or_deep(), prefers_ram=in_ram)
        self._network = self.add("network", AdderNetwork(graph, results, out_width, depths=depths))
        self.latency = self._network.latency
        super().__init__({"x": In(samples(width, points)), "y": Out(samples(out_width, points))})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += Cat(self._network.x).eq(self.x)
        m.d.comb += self.y.eq(Cat(self._network.y))
        return m


def rotated(graph: AdderGraph, x: Complex, w: tuple[int, int]) -> Complex:
    """`x · w`, for a constant `w`."""
    (a, b), (c, s) = x, w
    return graph.total(graph.products([(c, a), (-s, b)])), graph.total(
        graph.products([(s, a), (c, b)])
    )


def _exact(graph: AdderGraph, step: Operation, frame: list[Complex]) -> list[Complex]:
    if isinstance(step, Round):
        return frame
    if isinstance(step, Rotate):
        twiddle = step.twiddle
        exponents = twiddle.exponents().repeat(twiddle.hold)
        return [
            rotated(graph, x, root(twiddle.order, exponents[n % len(exponents)], step.fraction))
            for n, x in enumerate(frame)
        ]
    assert isinstance(step, Dft)
    result = []
    for position in range(len(frame)):
        output = position // step.stride % step.radix
        inputs = frame[position - output * step.stride :: step.stride][: step.radix]
        row = [root(step.radix, output * n, step.fraction) for n in range(step.radix)]
        result.append(_row(graph, inputs, row))
    return result


def _row(graph: AdderGraph, inputs: list[Complex], row: list[tuple[int, int]]) -> Complex:
    """One output of a DFT. Outputs `l` and `r - l` share their sums of cosines and of sines."""
    parts = []
    for part, sign in ((0, -1), (1, 1)):
        pairs = list(zip(row, inputs, strict=True))
        cosines = graph.products((c, x[part]) for (c, _), x in pairs)
        sines = graph.products((sign * s, x[1 - part]) for (_, s), x in pairs)
        parts.append(graph.total(graph.total(terms) for terms in (cosines, sines) if terms))
    return parts[0], parts[1]
