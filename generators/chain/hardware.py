"""The hardware of a chain's stages, joined into one component."""

from dataclasses import replace

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from parafft.generators.stages.fft import Fft
from parafft.generators.stream.builder import Builder
from parafft.generators.stream.reframing import build_ring
from parafft.hdl.base.part import Part
from parafft.hdl.base.streams import in_series, stream_of
from parafft.hdl.chain.frame_check import FrameCheck
from parafft.hdl.chain.segment import Segment
from parafft.hdl.chain.settings import ChannelMarker, SettingsRegister
from parafft.hdl.chain.slow_segment import SlowSegment
from parafft.hdl.chain.step import assigned, beat_of
from parafft.hdl.frame.ports import MISFRAMED, Port, Ports
from parafft.hdl.serial.section import SerialSection
from parafft.hdl.stream.framer import Framer
from parafft.hdl.stream.section import Section
from parafft.hdl.stream.sized_section import SizedSection

from .plan import Plan


class Joined(Part):
    """`i → each stage's components → o`, for the `ports` of a plan.

    A prefix is removed before the first stage. If frames set their size, one switch lies around all
    the stages. Without `flags`, the output has only those that a stage raises or hands on.

    If stages need them, there are further input streams: `config`, whose payload has the settings,
    and `table`, `table2` and so on, for coefficients.

    Attributes
    ----------
    latency, interval
        The cycles from the first beat taken to the first offered, and from frame to frame at the
        output, with no pauses. Unless `exact_timing`, they are upper bounds, the second of a mean.
    pace
        The fewest cycles from one beat of the output to the next.
    resizing
        The cycles from the last beat's leaving until a frame of another size moves on.
    series
        The components in the order of the data.
    stage_parts
        For each stage, the parts that are its own. The queues between stages are nobody's.
    """

    def __init__(self, plan: Plan, *, flags: bool = True) -> None:
        ports = plan.ports if flags else replace(plan.ports, o=plan.o.port)
        framed = plan.removes_prefix or bool(ports.i.doublings)
        build = _built(plan, ports, checks=flags, framed=framed)
        elements = build.finish(ports.i.doublings)
        self.series: list[Part] = [element.part for element in elements]
        self.stage_parts, self.resizing = build.stage_parts, 0
        self.latency: int = sum(part.latency for part in self.series) + build.timing.waits
        self.latency += Framer.latency if framed else 0
        self.interval: int = build.timing.period
        self.exact_timing: bool = build.timing.exact
        self.pace: int = self.series[-1].pace if isinstance(self.series[-1], SlowSegment) else 1

        # Where DSPs are few they go to the first comer, and transforms have most use for them.
        first = sorted(elements, key=lambda element: element.rebuild is None)
        parts = {element.name: element.part for element in first}
        if ports.i.doublings:
            frames = min(p.frames for p in self.series if isinstance(p, Section | SerialSection))
            sized = self.add("sized", SizedSection(ports, parts, self.series, frames, build.late))
            waking = Segment.TO_RESET if isinstance(self.series[0], Segment) else 0
            self.series, self.resizing = [sized], sized.pause + waking
        else:
            if framed:
                self.series.insert(0, self.add("prefix_remover", Framer(ports.i, late=build.late)))
            for name, part in parts.items():
                self.add(name, part)
        streams = {"i": In(stream_of(ports.i)), "o": Out(stream_of(ports.o))}
        if ports.config:
            register = self.add("settings", SettingsRegister(ports.config))
            streams["config"] = register.signature.members["config"]
        self._tables = ports.table_names
        streams |= {
            name: In(stream_of(port)) for name, port in zip(self._tables, ports.tables, strict=True)
        }
        super().__init__(streams)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += in_series(self.i, self.series, self.o)
        if register := self.parts.get("settings"):
            wiring.connect(m, wiring.flipped(self.config), register.config)
            for part in self._with_port("settings"):
                m.d.comb += assigned(part.settings, register.values)
        for name, part in zip(self._tables, self._with_port("table"), strict=True):
            wiring.connect(m, wiring.flipped(getattr(self, name)), part.table)
        return m

    def _with_port(self, name: str) -> list[Part]:
        return [part for part in self.series if name in part.signature.members]


def _built(plan: Plan, ports: Ports, *, checks: bool, framed: bool) -> Builder:
    port = ports.i.without("prefix") if plan.removes_prefix else ports.i
    # A late framer takes more registers. They pay where it is the slowest part: before a lone
    # transform, and beside the switch of the size.
    late = framed and (len(plan.stages) == 1 or bool(port.doublings))
    build = Builder(port, plan.depths, plan.stage_depths, plan.beat_cycles, late_framer=late)
    checked = checks and ports.framed and not _transform_sees_last(plan)
    if ports.channels > 1 and plan.i.size:  # Otherwise the stage that makes frames sorts them.
        build_ring(build, "channels", plan.i.beats, plan.i.beats, ports.channels, 1)
    for index, stage in enumerate(plan.stages):
        build.later_fields = plan.fields_from(index + 1)
        earlier = stage.i.fields
        if checked and not stage.i.transforms:
            earlier = (MISFRAMED, *earlier)
        if checked and not index:
            _check_frames(build, port)
        build.begin_stage(stage.kind, earlier, (*stage.takes, *stage.settings))
        stage.hardware(build)
    if ports.channels > 1:
        marker = ChannelMarker(build.beat, ports.channels, ports.o.beats)
        build.component("channel", marker, shared=True)
    return build


def _transform_sees_last(plan: Plan) -> bool:
    """Whether every `last` of the input reaches a transform, which checks it."""
    regrouping = (stage for stage in plan.stages if stage.cut or not stage.keeps_frames)
    return isinstance(next(regrouping, None), Fft)


def _check_frames(build: Builder, port: Port) -> None:
    beat = beat_of(replace(port, fields=(MISFRAMED, *port.fields)))
    build.step("frame_check", FrameCheck(beat, port.beats, port.doublings))
