"""A transform with the segments of its chain before and behind it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from amaranth import Module
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.generators.plan.chain import Chain
from parafft.generators.plan.plan import Plan
from parafft.hdl.base.part import Part
from parafft.hdl.base.streams import stream_of
from parafft.hdl.chain.logarithm import Logarithm
from parafft.hdl.chain.mirror import Mirror
from parafft.hdl.chain.power import Squares, Sums
from parafft.hdl.chain.ring import Fifo, Ring
from parafft.hdl.chain.segment import Inlet, Segment
from parafft.hdl.chain.serializer import Serializer
from parafft.hdl.chain.splitter import Splitter
from parafft.hdl.chain.step import Step, assigned, beat_of
from parafft.hdl.chain.taps import Taps
from parafft.hdl.chain.weights import Weights
from parafft.hdl.frame.ports import Port, Ports
from parafft.hdl.ir.chain import Split, sum_width
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.stream.gearbox import Gearbox
from parafft.hdl.vendor import target_for

from . import assembly

Parts = dict[str, Part]
Steps = dict[str, Step]

#: What a FIFO before a serializer holds beyond the beats that the difference in rate leaves in it.
_FIFO_SLACK = 8


class Chained(Part):
    """The streams of a plan with a chain, around the core of its `transform`.

    A real split must drain with the transform before the size changes. It then gets no core, with
    a switch of its own, but builds the bare section, and goes into a `SizedSection` as a whole.
    """

    def __init__(self, plan: Plan, transform: Part | None = None) -> None:
        assert plan.chain
        spec, ports = plan.spec, plan.ports
        inner = plan.transform.ports if transform else _bare_ports(plan)
        beats, iterative = spec.size // plan.lanes, spec.engine == "iterative"
        before, behind = _before(plan, plan.chain, inner.i), _behind(plan, plan.chain)
        if transform is None:
            transform = assembly.between(plan.transform, inner, _outside(plan, before | behind))
            self.frames = transform.frames
        # The transform comes first, so that it is the first to get DSPs where they are few.
        self.add("transform", transform)
        for name, part in (before | behind).items():
            self.add(name, part)
        #: The parts in the order of the data.
        self.series = [*before.values(), transform, *behind.values()]

        # The cycles by which a frame takes longer to enter the transform than it would need to.
        feeding = beats - inner.i.beats
        if spec.real and spec.direction == "inverse":
            feeding = _pace(plan) * (ports.i.beats - 1) - (inner.i.beats - 1)
        frame = transform.interval + feeding if iterative else beats
        frames, filling = spec.accumulate or 1, ((spec.taps or 1) - 1) * beats
        self.latency: int = filling + feeding + _through(self.series) + (frames - 1) * frame
        self.interval: int = frames * frame
        #: The cycles by which it is ready later after a reset than the transform is.
        self.waking = Segment.TO_RESET * isinstance(self.series[0], Segment)
        self.ports = replace(ports, i=_input(plan))
        super().__init__({"i": In(stream_of(self.ports.i)), "o": Out(stream_of(ports.o))})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        streams = [self.i, *(port for part in self.series for port in (part.i, part.o)), self.o]
        # Two real samples have the bits of a complex one, so the payloads need no more than wires.
        for source, sink in list(pairwise(streams))[::2]:
            m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
            m.d.comb += assigned(sink.payload, source.payload)
        return m


def _input(plan: Plan) -> Port:
    """A prefix that the transform knows nothing of has been removed."""
    return plan.ports.i.without("prefix") if plan.transform.ports.prefix == "none" else plan.ports.i


def _bare_ports(plan: Plan) -> Ports:
    """The section only checks `log2_size` against its range, so that still counts real samples."""
    ports, outer = assembly.wide_ports(plan.transform), {f.name: f for f in plan.ports.i.fields}
    fields = tuple(outer[f.name] if f.name == "log2_size" else f for f in ports.i.fields)
    return replace(ports, i=replace(ports.i, fields=fields))


def _outside(plan: Plan, parts: Parts) -> int:
    """The cycles that a frame of the least size takes through these parts. One holds it whole."""
    port = plan.ports.i if plan.spec.direction == "inverse" else plan.ports.o
    return _through(parts.values()) - port.beats + (port.beats >> port.doublings)


def _through(parts: Iterable[Part]) -> int:
    """The latency of parts in a row. A gearbox has none of its own."""
    return sum(part.latency for part in parts if not isinstance(part, Gearbox))


def _before(plan: Plan, chain: Chain, inner: Port) -> Parts:
    port = _input(plan)
    if chain.split and chain.split.inverse:
        parts: Parts = {"front": _splitting(plan, port, chain.split, lambda beat: {})}
    else:
        parts = _framing(plan, chain, port)
    lanes = inner.lanes * (2 if port.word == "real" else 1)
    if port.lanes < lanes:
        narrow = replace(port, width=inner.width)
        wide = stream_of(replace(narrow, lanes=lanes))
        parts["gearbox"] = Gearbox(stream_of(narrow), wide, inner.beats, port.doublings)
    return parts


def _framing(plan: Plan, chain: Chain, port: Port) -> Parts:
    """Overlap, taps and weights. Overlapping frames of a filter bank each carry all their taps."""
    spec = plan.spec
    parts: Parts = {}
    steps: Steps = {}
    beat, beats, lanes = beat_of(port), spec.size // port.lanes, port.lanes
    source: Inlet | Ring = Inlet(beat)
    depths = target_for(spec.target).depths
    overlaps = (hop := (spec.hop or spec.size) // lanes) < beats
    if (spec.taps or 1) > 1 or ((spec.hop or spec.taps) and not overlaps):
        steps["taps"] = Taps(beat, beats, spec.taps or 1)
        beat = steps["taps"].o.shape()
    if overlaps:
        if steps:
            parts["history"] = Segment(source, steps)
        source, steps = Ring(beat, beats, hop), {}
    if chain.weighting:
        sized = next((field for field in port.fields if field.name == "log2_size"), None)
        prefixed, order = chain.inner.prefix == "remove", plan.input_bins_at
        steps["weights"] = Weights(beat, chain.weighting, sized, prefixed=prefixed, order=order)
    return parts | {"front": Segment(source, steps, depths)} if steps or overlaps else {}


def _behind(plan: Plan, chain: Chain) -> Parts:
    spec, lanes = plan.spec, plan.ports.o.lanes
    port = replace(plan.transform.ports.o, fields=plan.ports.o.fields)
    if plan.ports.o.word == "real":
        port = replace(port, lanes=2 * port.lanes, word="real")
    parts: Parts = {}
    if (ratio := port.lanes // lanes) > 1:
        depth = port.beats - port.beats // ratio + _FIFO_SLACK
        parts["buffer"] = Segment(Fifo(beat_of(port), depth), {})
        parts["serializer"] = Serializer(beat_of(port), lanes)
        port = replace(port, lanes=lanes, beats=port.beats * ratio)

    def detection(beat: data.StructLayout) -> Steps:
        return _detection(plan, beat, port.beats)

    if chain.split and not chain.split.inverse:
        parts["back"] = _splitting(plan, port, chain.split, detection)
    elif spec.output != "complex":
        beat = beat_of(port)
        parts["back"] = Segment(Inlet(beat), detection(beat), target_for(spec.target).depths)
    return parts


def _splitting(plan: Plan, port: Port, split: Split, then: Callable[[Any], Steps]) -> Segment:
    """A slow fabric gets fewer registers, and waits as much longer: it keeps the usual timing."""
    single, beat = plan.spec.engine == "iterative", beat_of(port)

    def segment(depths: Pipelining, wait: int = 0) -> Segment:
        both: dict[str, Any] = {"doublings": port.doublings, "depths": depths}
        mirror = Mirror(beat, port.beats, single=single, pace=_pace(plan), wait=wait, **both)
        splitter = Splitter(mirror.o.shape(), split, **both)
        name = "merger" if split.inverse else "splitter"
        return Segment(mirror, {name: splitter} | then(splitter.o.shape()), depths)

    usual, depths = segment(DEEP), target_for(plan.spec.target).depths
    return usual if depths is DEEP else segment(depths, usual.latency - segment(depths).latency)


def _detection(plan: Plan, beat: data.StructLayout, beats: int) -> Steps:
    spec = plan.spec
    if spec.output == "complex":
        return {}
    doublings = plan.ports.o.doublings
    last: Step = Squares(beat, beats * spec.real, doublings=doublings, serial=_pace(plan) > 1)
    steps = {"squares": last}
    if (frames := spec.accumulate or 1) > 1:
        last = steps["sums"] = Sums(
            last.o.shape(), beats, frames, sum_width(plan.out_width, frames)
        )
    if spec.output == "db":
        steps["logarithm"] = Logarithm(last.o.shape())
    return steps


def _pace(plan: Plan) -> int:
    """One real sample a clock is a bin in every second. An iterative inverse loads at full rate."""
    spec = plan.spec
    loads = (spec.engine, spec.direction) == ("iterative", "inverse")
    return 2 if spec.real and plan.lanes == 1 and not loads else 1
