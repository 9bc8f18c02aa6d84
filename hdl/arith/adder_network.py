"""A graph of adders as pipelined hardware."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.ir.adder_graph import AdderGraph, Node, Term
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.vendor import as_target

from .rounder import resized, rounded


class AdderNetwork(Part):
    """`y` holds the given terms of `x`, `latency` cycles later.

    A cycle takes as many of the graph's units of time as the depths have `chained_adders`.
    """

    def __init__(
        self, graph: AdderGraph, results: Sequence[Term], width: int, *, depths: Pipelining = DEEP
    ) -> None:
        self._graph, self._results = graph, [graph.unsigned(term) for term in results]
        self._end, self._per_cycle = (
            max(term.node.time for term in self._results),
            depths.chained_adders,
        )
        self.latency = -(-self._end // self._per_cycle)
        self._in_ram = depths.prefers_ram
        self.luts = sum(node.luts for node in graph.nodes)
        inputs = [In(signed(node.width)) for node in graph.inputs]
        super().__init__({"x": inputs, "y": [Out(signed(width))] * len(results)})

    def elaborate(self, platform: object) -> Module:
        m, waited = Module(), as_target(platform).wait if self._in_ram else delay
        taps = {node: {node.time: x} for node, x in zip(self._graph.inputs, self.x, strict=True)}

        def at(node: Node, time: int) -> Value:
            since = max(known for known in taps[node] if known <= time)
            cycles = sum(map(self._registered, range(since + 1, time + 1)))
            return taps[node].setdefault(time, waited(m, taps[node][since], cycles))

        for node in sorted(self._graph.nodes, key=_start):
            start = _start(node)
            values = [at(term.node, start) for term in node.terms]
            if node.rounding:
                # One unit of time decides whether to round up, and the next one adds.
                first, second = (int(self._registered(start + n)) for n in (1, 2))
                depths = replace(DEEP, logic=first, closing=second)
                cycles = sum(map(self._registered, range(start + 1, node.time + 1)))
                idle = cycles - node.rounding.latency(depths)
                value = rounded(m, values[0], node.rounding, depths)
                taps[node] = {node.time: delay(m, value, idle)}
            else:
                total = Signal(signed(node.width), name="sum", reset_less=True)
                domain = "sync" if self._registered(node.time) else "comb"
                m.d[domain] += total.eq(_sum(node.terms, values))
                taps[node] = {node.time: total}
        for output, term in zip(self.y, self._results, strict=True):
            m.d.comb += output.eq(at(term.node, self._end).shift_left(term.shift))
        return m

    def _registered(self, time: int) -> bool:
        return (self._end - time) % self._per_cycle == 0


def _start(node: Node) -> int:
    return max(term.node.time for term in node.terms)


def _sum(terms: Sequence[Term], values: Sequence[Value]) -> Value:
    if len(terms) == 1:
        return -values[0]
    (low, high), gap = values, terms[1].shift
    if terms[0].negated:
        return high.shift_left(gap) - low
    low = resized(low, max(len(low), gap + 1))
    above = low.shift_right(gap)  # The bits below `high` need no adder.
    return Cat(low[:gap], above - high if terms[1].negated else above + high).as_signed()
