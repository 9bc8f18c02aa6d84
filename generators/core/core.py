"""The FFT core as an Amaranth component."""

from functools import cached_property, partial

from amaranth import Fragment
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from parafft.generators.plan.plan import make_plan
from parafft.generators.spec.spec import Spec
from parafft.hdl.base.part import Part
from parafft.hdl.base.streams import stream_of
from parafft.hdl.stream.collector import Collector
from parafft.hdl.stream.distributor import Distributor
from parafft.hdl.stream.framer import Framer
from parafft.hdl.stream.gearbox import Gearbox
from parafft.hdl.stream.section import Section
from parafft.hdl.stream.sized_section import SizedSection
from parafft.hdl.vendor import Target, target_for

from . import assembly
from .chain import Chained
from .cost import Cost, tally
from .floorplan import pin_dsps


class Core(Part):
    """The core of a spec, in the `sync` domain, with `amaranth.lib.stream` ports `i` and `o`.

    A payload has `samples`, an array of `spec.lanes` structs with `re` and `im`, and `last`. With
    direction `runtime`, `i` also has `inverse`, which counts on a frame's first beat. On a frame's
    last beat, `o` has `overflow` if a bin saturated and `misframed` if `last` was misplaced.
    Each option that changes from frame to frame adds its fields, named as in `tuser`. A real
    sample is one signed word, and a power one unsigned word.

    `spec` has every option resolved. `latency` counts the cycles from the first beat taken to the
    first offered, and `interval` those between frames, both with no pauses. `bins[beat, lane]` is
    the bin at each place of the output, and `input_bins` likewise. Amaranth's simulator can run
    the `generic` target only.
    """

    def __init__(self, spec: Spec) -> None:
        self.plan = plan = make_plan(spec)
        self.spec, self.bins = plan.spec, plan.bins
        self.input_bins = plan.input_bins
        ports, inner = plan.ports, assembly.section_ports(plan.transform).i
        self._remover = None
        self._whole: Chained | SizedSection
        if ports.prefix == "remove" and not ports.i.doublings:
            self._remover = self.add("prefix_remover", Framer(ports.i, late=assembly.late(plan)))
        gathering = plan.beats - plan.points
        first: Section | SizedSection | Chained
        #: The cycles from the last beat's leaving until a frame of another size moves on.
        self.resizing: int = 0
        resized = partial(SizedSection, ports.i, prefix=ports.prefix == "remove")
        if spec.real and ports.i.doublings:
            chained = Chained(plan)
            first = self._whole = self.add("sized", resized(chained))
            latency, gathering, self.resizing = first.latency, 0, first.pause + chained.waking
        elif plan.chain:
            transform = Core(plan.chain.inner)
            first = self._whole = self.add("chain", Chained(plan, transform))
            latency, gathering, self.resizing = first.latency, 0, transform.resizing
        elif ports.i.doublings:
            first = self._whole = self.add("sized", resized(assembly.whole(plan)))
            latency, self.resizing = first.latency, first.pause
        elif spec.split:
            count = plan.levels[-1].radix
            self.chips = [self.add(f"chip{n}", assembly.chip(plan)) for n in range(count)]
            first = self.chips[0]
            distributor = Distributor(inner, first.ports.i, count)
            self.distributor = self.add("distributor", distributor)
            collector = Collector(stream_of(first.ports.o), count, assembly.top(plan))
            self.combination = self.add("combination", collector)
            latency = first.latency + collector.latency
        else:
            first = self._section = self.add("transform", assembly.whole(plan))
            gearbox = Gearbox(stream_of(inner), stream_of(first.ports.i), plan.points)
            self._gearbox = self.add("gearbox", gearbox)
            latency = first.latency
        self.latency: int = latency + gathering + Framer.latency * bool(self._remover)
        self.interval: int = first.interval + gathering
        super().__init__({"i": In(stream_of(ports.i)), "o": Out(stream_of(ports.o))})
        if spec.floorplan:
            pin_dsps(self, spec.floorplan, plan.levels, self.cost.luts)

    @cached_property
    def cost(self) -> Cost:
        """What the core takes of its target, without synthesis."""
        return tally(self, self.spec.target)

    def elaborate(self, platform: object) -> Fragment:
        m = self.module()
        i, o = wiring.flipped(self.i), wiring.flipped(self.o)
        if self._remover:
            wiring.connect(m, i, self._remover.i)
            i = self._remover.o
        if self.plan.chain or self.plan.ports.i.doublings:
            wiring.connect(m, i, self._whole.i)
            wiring.connect(m, self._whole.o, o)
        elif self.spec.split:
            wiring.connect(m, i, self.distributor.i)
            for n, chip in enumerate(self.chips):
                wiring.connect(m, self.distributor.o[n], chip.i)
                wiring.connect(m, chip.o, self.combination.i[n])
            wiring.connect(m, self.combination.o, o)
        else:
            wiring.connect(m, i, self._gearbox.i)
            wiring.connect(m, self._gearbox.o, self._section.i)
            wiring.connect(m, self._section.o, o)
        # The transform in a chain shares the DSPs of the core around it.
        target = platform if isinstance(platform, Target) else target_for(self.spec.target)
        return Fragment.get(m, target)
