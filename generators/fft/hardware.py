"""A whole transform's hardware, as its part of a chain's."""

from dataclasses import replace
from typing import Any

from parafft.generators.stream.builder import Builder
from parafft.hdl.base.streams import LATER, stream_of
from parafft.hdl.chain.alternator import Alternator
from parafft.hdl.chain.frame_buffer import FrameBuffer
from parafft.hdl.chain.mirror import Mirror
from parafft.hdl.chain.normalizer import Measure, Rescale
from parafft.hdl.chain.ring import Fifo
from parafft.hdl.chain.serializer import Serializer
from parafft.hdl.chain.settings import GroupMarker
from parafft.hdl.chain.slow_mirror import SlowMirror
from parafft.hdl.chain.slow_splitter import SlowSplitter
from parafft.hdl.chain.splitter import Splitter
from parafft.hdl.chain.step import beat_of
from parafft.hdl.frame.ports import CLOSES, Field, Port, Ports
from parafft.hdl.stream.gearbox import Gearbox
from parafft.hdl.stream.input_port import routing_cycles

from . import assembly
from .chips import Chips
from .options import bin_lanes, sample_lanes
from .serial import build_serial
from .transform import Transform

#: What a FIFO before a serializer holds beyond the beats that the difference in rate leaves in it.
_FIFO_SLACK = 8


def hold_shift(build: Builder, shift: Field, beats: int, frames: int | Field) -> None:
    """Give each group of so many `frames` one `shift`. See `GroupMarker` for the arguments."""
    build.component("groups", GroupMarker(build.beat, beats, frames, shift))
    if isinstance(frames, Field):
        build.later_fields += (CLOSES,)


def build_transform(build: Builder, transform: Transform, own: Ports) -> None:
    """Add a transform whose streams are `own`."""
    spec, split, inner = transform.spec, transform.split, transform.inner
    alternates = spec.input_order == "centered"
    if alternates and not spec.index:
        own = replace(own, o=replace(own.o, fields=(*own.o.fields, Field("index", spec.size - 1))))
    if split and split.inverse:
        _split(build, transform, replace(own.i, fields=build.fields))
    ports = _section_ports(build, transform, own)
    lanes = bin_lanes(spec) if spec.direction == "inverse" else sample_lanes(spec)
    pairs = spec.real and spec.direction == "forward"
    if lanes < ports.i.lanes * (2 if pairs else 1) and not spec.split:
        narrow = replace(ports.i, lanes=lanes, word="real" if pairs else "complex")
        wide = replace(narrow, lanes=ports.i.lanes * (2 if pairs else 1))
        gearbox = Gearbox(stream_of(narrow), stream_of(wide), ports.i.beats, ports.i.doublings)
        build.component("gearbox", gearbox)

    if spec.engine == "serial":
        build_serial(build, inner, ports, mirrored=_mirrors_itself(transform))
    else:
        _build_sections(build, transform, ports)

    fields = (*own.o.fields, *build.later_fields)
    port = _serialized(build, transform, replace(ports.o, fields=fields), own.o.lanes)
    if split and not split.inverse:
        _split(build, transform, port)
    if not split or split.inverse:
        build.continue_with(port)
    if alternates:
        offsets = (inner.bins[0] - inner.bins[0, 0]).tolist()
        build.step("signs", Alternator(build.beat, offsets, flagged=spec.scaling != "block"))


def _build_sections(build: Builder, transform: Transform, ports: Ports) -> None:
    """Add the complex transform of the pipelined or the iterative engine."""
    inner = transform.inner
    if transform.spec.split:
        build.component("transform", chips := Chips(inner, ports))
        busy, least = chips.chip.turnaround, chips.interval
    else:
        # Samples cannot follow their handshake into a transform that may stand still.
        may_lag = _pipelined(transform) and not assembly.transform_depths(inner).stalls
        late = build.after_framer(1 + routing_cycles(inner.lanes) if may_lag else 0)
        ports = replace(ports, i=replace(ports.i, late=late))
        section = build.section(lambda outside: assembly.whole(inner, ports, outside))
        busy, least = section.turnaround, section.interval
    build.timing.hold(ports.i.beats, ports.o.beats, busy=busy, least=least)


def _mirrors_itself(transform: Transform) -> bool:
    """Whether the engine gives each bin with its mirror image, so the split needs no memory."""
    spec = transform.spec
    return spec.engine == "serial" and spec.real and spec.direction == "forward"


def _pipelined(transform: Transform) -> bool:
    return transform.spec.engine == "pipelined"


def _section_ports(build: Builder, transform: Transform, own: Ports) -> Ports:
    """The complex transform takes its own fields, and carries those of other stages along."""
    inner, taken = transform.inner, []
    for field in own.i.fields:
        if field.name != "prefix":
            taken.append(field)
        elif own.prefix == "insert":  # With real samples, the split has made it count pairs.
            taken.append(Field("prefix", inner.spec.size - 1, step=inner.lanes))
    # Its own `index` replaces that of an earlier transform.
    passing = [field.unlimited() for field in build.earlier_fields if field.name != "index"]
    later = [replace(each.unlimited(), name=LATER + each.name) for each in build.later_fields]
    return assembly.section_ports(inner, (*taken, *passing, *later), (*own.o.fields, *later))


def _serialized(build: Builder, transform: Transform, port: Port, lanes: int) -> Port:
    """Bring the complex transform's output down to so many lanes. Returns the stream then."""
    if transform.split and transform.split.inverse:
        port = replace(port, lanes=2 * port.lanes, word="real")
    if (ratio := port.lanes // lanes) == 1:
        return port
    if build.slow:  # The transform can wait for the serializer.
        build.timing.slow_down(ratio)
    else:
        depth = port.beats - port.beats // ratio + _FIFO_SLACK
        build.source("fifo", Fifo(beat_of(port), depth, build.stage_depths))
    build.component("serializer", Serializer(beat_of(port), lanes))
    build.timing.serialize(ratio)
    return replace(port, lanes=lanes, beats=port.beats * ratio)


def _split(build: Builder, transform: Transform, port: Port) -> None:
    """The real split of the frames on this `port`, and any block scaling behind it."""
    spec, split, depths = transform.spec, transform.split, build.depths
    assert split
    passes, beats, doublings = not _pipelined(transform), port.beats, port.doublings
    # A continuous iterative transform may leave no time to empty a memory between two frames.
    single = passes and not (spec.engine == "iterative" and spec.continuous)
    # One real sample a clock is a bin in every second. An iterative inverse loads at full rate.
    pace = 2 if sample_lanes(spec) == 1 and not (passes and split.inverse) else 1
    memory: dict[str, Any] = {"single": single, "pace": pace, "doublings": doublings}
    if not _mirrors_itself(transform):
        _mirror(build, port, memory)
    kind, halves = SlowSplitter if build.slow else Splitter, spec.prefix == "insert"
    splitter = kind(build.beat, split, doublings=doublings, halves_prefix=halves, depths=depths)
    build.step("merger" if split.inverse else "splitter", splitter)
    if scaling := transform.rescaling:
        build.step("meter", Measure(build.beat, scaling, beats, doublings))
        build.source(
            "frame_buffer",
            FrameBuffer(build.beat, beats, depths=build.stage_depths, **memory),
            hold=beats,
        )
        build.timing.hold(beats, beats, pace)
        build.step("scaler", Rescale(build.beat, scaling, depths))


def _mirror(build: Builder, port: Port, options: dict[str, Any]) -> None:
    """Add the memory that pairs each bin with its mirror image. `options` are a `Mirror`'s."""
    beat, beats, timing = beat_of(port), port.beats, build.timing
    if build.slow:
        narrow = SlowMirror(beat, beats, doublings=port.doublings, depths=build.depths)
        build.source("mirror", narrow, hold=beats)
        timing.slow_down(waiting=narrow.slices - 1)
        timing.hold((beats - 1) * narrow.slices + 1, beats, busy=narrow.latency + beats + 1)
    else:
        mirror, pace = Mirror(beat, beats, depths=build.depths, **options), options["pace"]
        build.source("mirror", mirror, hold=beats)
        busy = mirror.latency + pace * beats if options["single"] else 0
        timing.hold(beats, beats, pace, busy=busy)
