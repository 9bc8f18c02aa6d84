"""The serial engine, between its two streams."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, enabled_register, mux
from parafft.hdl.base.streams import stream_of
from parafft.hdl.frame.ports import Ports
from parafft.hdl.ir.bits import ceil_log2
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining

from .loader import SAMPLE_CYCLES, Loader
from .memory import FrameMemory
from .meter import MemoryMeter
from .processor import SerialProcessor
from .rhythm import SLOTS
from .scaler import PartScaler
from .scheduler import Scheduler
from .unloader import Unloader

#: More than the frames that the engine holds, and those by which a `SizeSwitch` stops short.
_OWN_FRAMES = 6


class SerialSection(Part):
    """A whole transform on one real multiplier. It takes the place of a `Section`.

        i ─► loader ─► memory ─► unloader ─► o
                        │  ▲
                        ▼  │
                      processor

    The loader and the unloader wait for their streams, so there are no credits and no FIFO. If the
    passes are `continuous` there are two memories: see `Scheduler`.

    Parameters
    ----------
    ports
        The formats of `i` and `o`. See `Unloader` for an output with two lanes.
    passes, load, scaler
        The arithmetic: the passes, the rounding before them, and all that follows them.
    inverse
        Whether all frames are for the inverse transform.
    order, bit_reversed_input
        See `Unloader` and `Loader`.
    single_port
        Whether each memory has one port only. A butterfly then takes eight cycles, and not four.
    outside
        See `Section`.

    Attributes
    ----------
    latency, interval, hold, frames
        As in a `Section`.
    loading
        The cycles in which a frame enters at full rate, from its first handshake to its last.
    turnaround
        The cycles from one frame's first handshake to the next's, if only the streams hold it up.
    pace
        The cycles from one output beat to the next.
    restart
        The most cycles from the handshake that ends a stall to the next beat.
    """

    def __init__(
        self,
        ports: Ports,
        passes: Passes,
        load: Rounding,
        scaler: PartScaler,
        depths: Pipelining,
        *,
        inverse: bool = False,
        order: str = "natural",
        bit_reversed_input: bool = False,
        single_port: bool = False,
        outside: int = 0,
    ) -> None:
        self.ports, self._routing, points = ports, depths.routing, passes.points
        count, slot, scaling = 1 + passes.continuous, 1 + single_port, scaler.scaling
        self._scheduler = self.add("scheduler", Scheduler(count))
        loader = Loader(ports.i, load, depths, inverse=inverse, bit_reversed=bit_reversed_input)
        self._loader = self.add("loader", loader)
        self._memories = [
            self.add(
                f"memory{n}", FrameMemory(points, passes.width, depths, single_port=single_port)
            )
            for n in range(count)
        ]
        to_word = self._memories[0].latency + self._routing
        self._meters = [
            self.add(f"meter{n}", MemoryMeter(scaling, memory))
            for n, memory in enumerate(self._memories)
            if scaling and scaling.lifting
        ]
        to_lift = max((meter.to_lift + 1 for meter in self._meters), default=0)
        lifting = scaling.lifting if scaling else None
        processor = SerialProcessor(passes, to_word, slot, depths, lifting, to_lift)
        self._processor = self.add("processor", processor)
        unloader = Unloader(
            ports.o,
            loader.note.shape(),
            scaler,
            to_word,
            order=order,
            inverse=inverse,
            prefix=ports.prefix == "insert",
        )
        self._unloader = self.add("unloader", unloader)

        self._find_timing(points)
        self.hold = points * (SAMPLE_CYCLES + len(passes.stages) * SLOTS * slot // 2) - SLOTS * slot
        least = SAMPLE_CYCLES * points >> passes.doublings
        self.frames = 1 << ceil_log2(outside // least + _OWN_FRAMES)
        self.luts = 2 * passes.width * (count - 1)
        super().__init__({"i": In(stream_of(ports.i)), "o": Out(stream_of(ports.o))})

    def _find_timing(self, points: int) -> None:
        handing, unloader = self._scheduler.latency, self._unloader
        self.loading, self.pace = SAMPLE_CYCLES * (points - 1) + 1, unloader.pace
        self.restart = unloader.latency
        # Each of the three, from its start to the start that follows it.
        loading = self.loading + self._loader.to_done + handing
        computing = self._processor.cycles + handing
        unloading = unloader.latency + self.pace * (points - 1) + 1 + handing
        #: The cycles for which the processor keeps its memory after the last pass. The meter needs
        #: some, and the smallest frames wait for the other memory, so that they leave evenly.
        self._linger = max((meter.to_scale for meter in self._meters), default=0)
        if len(self._memories) > 1:
            self.turnaround = unloading + loading
            self._linger = max(self._linger, self.turnaround - computing)
        else:
            self.turnaround = loading + computing + self._linger + unloading
        self.interval = max(self.turnaround, computing + self._linger)
        self.latency = loading - 1 + computing + self._linger + unloader.latency

    def elaborate(self, platform: object) -> Module:
        m, scheduler = self.module(), self._scheduler
        loader, processor, unloader = self._loader, self._processor, self._unloader
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        wiring.connect(m, unloader.o, wiring.flipped(self.o))
        note, words = loader.note, [memory.word for memory in self._memories]
        if len(self._memories) > 1:
            note = enabled_register(m, note, scheduler.load)
        m.d.comb += [
            loader.start.eq(scheduler.load),
            scheduler.loaded.eq(loader.done),
            processor.start.eq(scheduler.compute),
            processor.word.eq(delay(m, mux(scheduler.computing, words), self._routing)),
            scheduler.computed.eq(delay_valid(m, processor.done, self._linger)),
            unloader.start.eq(scheduler.unload),
            unloader.note.eq(note),
            unloader.word.eq(delay(m, mux(scheduler.unloading, words), self._routing)),
            scheduler.unloaded.eq(unloader.done),
        ]
        for n, memory in enumerate(self._memories):
            m.d.comb += [
                memory.computing.eq(scheduler.busy & (scheduler.computing == n)),
                memory.sample.eq(loader.write),
                memory.sample.enable.eq(loader.write.enable & (scheduler.loading == n)),
                memory.result.eq(processor.write),
                memory.operand.eq(processor.address),
                memory.bin.eq(unloader.address),
            ]
        if self._meters:
            self._join_meters(m)
        return m

    def _join_meters(self, m: Module) -> None:
        scheduler, processor, meters = self._scheduler, self._processor, self._meters
        for n, (meter, memory) in enumerate(zip(meters, self._memories, strict=True)):
            m.d.comb += [
                meter.stored.eq(memory.stored),
                meter.loaded.eq(scheduler.loaded & (scheduler.loading == n)),
                meter.drained.eq(processor.drained & memory.computing),
                meter.stage.eq(processor.stage),
            ]
        m.d.comb += [
            processor.lift.eq(delay(m, mux(scheduler.computing, [each.lift for each in meters]))),
            self._unloader.scale.eq(mux(scheduler.unloading, [each.scale for each in meters])),
        ]
