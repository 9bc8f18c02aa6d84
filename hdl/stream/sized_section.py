"""A transform whose size each frame sets."""

from amaranth import Cat, Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.streams import stream_of
from parafft.hdl.frame.ports import Port

from .framer import Framer
from .gearbox import Gearbox
from .size_switch import SizeSwitch


class SizedSection(Part):
    """`i → framer → gearbox → section → o`, for the frames of `port`, and a `prefix` to remove.

    Before a frame of another size, the section drains and is reset. That frame's first beat moves
    on `pause` cycles after the last beat before it has left.

    The `section` is a `Section`, or a part around one that has its `ports`, `frames` and timing.
    """

    def __init__(self, port: Port, section: Part, *, prefix: bool) -> None:
        self._section, wide = self.add("transform", section), section.ports.i
        (field,) = (field for field in port.fields if field.name == "log2_size")
        framer = Framer(port, prefix=prefix, late=wide.late)
        self._framer = self.add("prefix_remover" if prefix else "framer", framer)
        gearbox = Gearbox(stream_of(self._framer.port), stream_of(wide), wide.beats, port.doublings)
        self._gearbox = self.add("gearbox", gearbox)
        self._switch = self.add("switch", SizeSwitch(field, section.frames, self.size_depth))
        self.pause, self.interval = self._switch.pause, section.interval
        self.latency = Framer.latency + section.latency
        super().__init__({"i": In(stream_of(port)), "o": Out(stream_of(section.ports.o))})

    def elaborate(self, platform: object) -> Module:
        m, framer, switch = Module(), self._framer, self._switch
        for name, part in self.parts.items():
            restarts = part in (self._gearbox, self._section)
            m.submodules[name] = ResetInserter(switch.restart)(part) if restarts else part
        self.hand_size_down(m, switch.doubled)
        wiring.connect(m, wiring.flipped(self.i), framer.i)
        wiring.connect(m, framer.o, self._gearbox.i)
        wiring.connect(m, self._gearbox.o, self._section.i)
        wiring.connect(m, self._section.o, wiring.flipped(self.o))
        m.d.comb += [
            switch.entering.eq(self.i.p.log2_size),
            switch.offered.eq(self.i.valid),
            switch.advance.eq(self.i.ready),
            switch.waiting.eq(framer.waiting),
            switch.begun.eq(framer.waiting & self.i.ready),
            switch.ending.eq(Cat(self.o.valid, self.o.ready, self.o.p.last)),
            framer.stop.eq(switch.hold | ~switch.same),
        ]
        return m
