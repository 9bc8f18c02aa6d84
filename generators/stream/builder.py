"""Collects the hardware of a chain's stages, in the order of the data."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

from amaranth.lib import data

from parafft.hdl.base.part import Child, Part
from parafft.hdl.chain.segment import Inlet, Segment
from parafft.hdl.chain.slow_segment import SlowInlet, SlowSegment
from parafft.hdl.chain.step import Source, Step, beat_of
from parafft.hdl.frame.ports import CLOSES, Field, Port
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.serial.section import SerialSection
from parafft.hdl.stream.section import Section

from .timing import Timing

AnySection = TypeVar("AnySection", Section, SerialSection)


@dataclass
class Element:
    """One component in the series, with streams `i` and `o`."""

    name: str
    part: Part
    #: The part of its latency that falls with the frame's size.
    hold: int = 0
    #: For a transform: builds it again, given the cycles that a frame spends in the others.
    rebuild: Callable[[int], Section | SerialSection] | None = None


class Builder:
    """What a stage's `hardware` method is given. Most stages only call `step`.

    A stream component needs a queue and flow control, which cost more than most stages do. So
    stages add *steps*, which never stall, and neighbouring steps share one `Segment`. If a beat
    may take more than one cycle, they share a `SlowSegment` for as many cycles as it may take.

    Attributes
    ----------
    beat
        The layout of the beats that the next step or component takes.
    depths, stage_depths
        How many registers the target's clock rate is worth: in a transform, and in the other steps
        and memories.
    slow
        Whether steps get one beat at a time, and so can share a multiplier among their products.
    timing
        A stage that holds frames back, drops them or changes their rate must tell this.
    earlier_fields, later_fields
        The sideband fields in `beat` that earlier stages gave, and those that later ones will take.
    """

    def __init__(
        self,
        port: Port,
        depths: Pipelining,
        stage_depths: Pipelining,
        beat_cycles: int,
        *,
        late_framer: bool = False,
    ) -> None:
        self.stage_depths, self._beat_cycles, self.slow = stage_depths, beat_cycles, beat_cycles > 1
        self.beat: data.StructLayout = beat_of(port)
        self.depths, self.timing = depths, Timing(port.beats, 1, port.beats)
        self.earlier_fields: tuple[Field, ...] = ()
        self.later_fields: tuple[Field, ...] = ()
        self._own_fields: tuple[Field, ...] = ()
        #: What the present stage is called, and for each stage the parts that it has added.
        self.kind = "input"
        self.stage_parts: list[list[Part]] = []
        #: The cycles by which the chain's framer may let samples follow their handshake.
        self.late, self._late_framer = 0, late_framer
        self._elements: list[Element] = []
        self._open: tuple[str, Source, dict[str, Step], int] | None = None

    @property
    def fields(self) -> tuple[Field, ...]:
        """All the sideband fields in `beat`."""
        fields = (*self.earlier_fields, *self._own_fields, *self.later_fields)
        return tuple(field for field in fields if field.name in self.beat.members)

    @property
    def pace(self) -> int:
        """The fewest cycles from one beat to the next that a step can rely on."""
        return self._open[1].pace if self._open else 1

    def step(self, name: str, step: Step) -> None:
        """Add a step that was built for `beat`."""
        earlier = self._open[2].values() if self._open else ()
        if self.slow:
            if earlier and self._slow_pace() + step.latency > self._beat_cycles:
                self._close()
        elif not step.memoryless and any(each.drops for each in earlier):
            self._close()
        if all(_loads_table(each) for each in ([step], earlier)):  # A segment has one such port.
            self._close()
        if self._open is None:
            inlet = SlowInlet(self.beat) if self.slow else Inlet(self.beat, self.depths)
            self._open = self.kind, inlet, {}, 0
        steps = self._open[2]
        steps[_unique(name, steps)] = self._own(step)
        self.beat = step.o.shape()
        if self.slow:
            self.timing.slow_down(self._slow_pace())

    def source(self, name: str, source: Source, hold: int = 0) -> None:
        """Start a segment of this name with a memory. A frame waits in it for `hold` cycles."""
        self._close()
        self._open = name, self._own(source), {}, hold
        self.beat = source.o.shape()

    def component(self, name: str, part: Part, *, shared: bool = False) -> None:
        """Add a component that has streams `i` and `o` of its own, and a `latency`.

        One that is `shared` serves the whole chain, and its cost is no stage's.
        """
        self._close()
        self._append(Element(name, part if shared else self._own(part)))

    def section(self, make: Callable[[int], AnySection]) -> AnySection:
        """Add a transform. `make` takes the cycles that a small frame spends outside it."""
        self._close()
        section = self._own(make(0))
        self._append(Element("transform", section, section.hold, make))
        return section

    def after_framer(self, cycles: int) -> int:
        """`cycles` if the framer feeds the next component and may delay its samples, or else 0."""
        if self._late_framer and not (self._elements or self._open):
            self.late = cycles
            return cycles
        return 0

    def continue_with(self, port: Port) -> None:
        """Go on with the same bits under another layout, such as real samples for their pairs."""
        self._close()
        self.beat = beat_of(port)

    def begin_stage(self, kind: str, earlier: tuple[Field, ...], own: tuple[Field, ...]) -> None:
        """For the chain, which has set `later_fields`. The stage takes its `own` fields."""
        self.kind, self.earlier_fields, self._own_fields = kind, earlier, own
        if CLOSES.name in self.beat.members:
            self.later_fields += (CLOSES,)
        self.stage_parts.append([])

    def finish(self, doublings: int) -> list[Element]:
        """For the chain: all the components, each with a name of its own."""
        self._close()
        small = [e.part.latency - e.hold + (e.hold >> doublings) for e in self._elements]
        for element, own in zip(self._elements, small, strict=True):
            # Where frames set their size, a transform has a place for every frame in the chain.
            if element.rebuild and doublings and (outside := sum(small) - own):
                parts = next(parts for parts in self.stage_parts if element.part in parts)
                parts[parts.index(element.part)] = element.part = element.rebuild(outside)
        return self._elements

    def _own(self, part: Child) -> Child:
        if self.stage_parts:  # What the chain puts before its first stage is nobody's.
            self.stage_parts[-1].append(part)
        return part

    def _append(self, element: Element) -> None:
        element.name = _unique(element.name, [each.name for each in self._elements])
        self._elements.append(element)
        self.beat = element.part.o.payload.shape()

    def _slow_pace(self) -> int:
        """The cycles that a beat takes in the open segment, with the steps that it has so far."""
        assert self._open
        return SlowSegment(*self._open[1:3]).pace

    def _close(self) -> None:
        if not self._open:
            return
        (name, source, steps, hold), self._open = self._open, None
        if self.slow:
            segment = SlowSegment(source, steps)
            self.timing.slow_down(segment.pace)
            self._append(Element(name, segment, hold))
        else:
            self._append(Element(name, Segment(source, steps, self.depths), hold))


def _loads_table(steps: Iterable[Step]) -> bool:
    return any("table" in step.signature.members for step in steps)


def _unique(name: str, taken: Container[str]) -> str:
    return next(each for n in count(1) if (each := f"{name}{n if n > 1 else ''}") not in taken)
