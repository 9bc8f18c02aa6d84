"""Keeps whole results for the link, so that the core never waits for it."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.boards.link.protocol import NUMBER_BYTES
from parafft.hdl.base.part import Part
from parafft.hdl.chain.shared_port import SharedPort
from parafft.hdl.chain.slices import slice_count
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.frame.ports import CHANNEL, Ports
from parafft.hdl.ir.pipelining import SHALLOW

from .beats import beat_layout
from .handshake import END


def ends_result(beat: data.View, channels: int) -> Value:
    """Whether this is a result's last beat. A result is one frame of each channel."""
    return beat.last & (beat[CHANNEL] == channels - 1) if channels > 1 else beat.last


class ResultBuffer(Part):
    """Numbers the results on `i`, and queues those that the link has time for.

    A result is admitted only if the link has sent the `number` of the one before. All earlier ones
    have then left, so a queue of two results never overflows. Any other result is dropped whole,
    and leaves a gap in the numbers.

    Parameters
    ----------
    ports, target
        The core's.
    pace
        The fewest cycles from one beat to the next. If there is time, an iCE40 stores a beat in
        slices, so that one SPRAM is wide enough.

    Ports
    -----
    i
        The core's output, as `ports` describe it. It never stalls.
    number, number_turn
        The number of the result that was admitted last, and the writer's end of its handshake.
    beat, beat_turn
        Likewise for the beats of those results, one at a time.
    """

    def __init__(self, ports: Ports, target: str, pace: int = 1) -> None:
        self._channels, layout = ports.channels, beat_layout(ports.o)
        beats, slices = 2 << ceil_log2(ports.channels * ports.o.beats), slice_count(layout.size)
        self._slices = slices = slices if target == "ice40" and slices <= pace else 1
        shape = -(-layout.size // slices), beats * slices
        # The queue never reads and writes in the same cycle, so an SPRAM's single port is enough.
        self._ram = SharedPort(*shape, SHALLOW) if target == "ice40" else Ram(*shape)
        self.add("ram", self._ram)
        super().__init__(
            {
                "i": In(stream.Signature(layout, always_ready=True)),
                "number": Out(8 * NUMBER_BYTES),
                "number_turn": Out(END),
                "beat": Out(layout),
                "beat_turn": Out(END),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        self._write(m)
        self._read(m)
        return m

    def _write(self, m: Module) -> None:
        ram, turn = self._ram, self.number_turn
        count = Signal.like(self.number)
        first = Signal(init=1)
        admitted = Signal()
        admits = Mux(first, turn.mine & ~turn.give, admitted)
        # The slices that have yet to be written, the next one lowest, and a bit for each.
        width = len(ram.write_data)
        rest = Signal(self._slices * width, reset_less=True)
        left = Signal(self._slices)
        m.d.sync += rest.eq(self.i.payload)
        m.d.sync += left.eq(Mux(self.i.valid & admits, -1, left >> 1))
        if self._slices > 1:
            with m.If(~self.i.valid):
                m.d.sync += rest[:-width].eq(rest[width:])
        m.d.comb += [ram.write_data.eq(rest), ram.write_enable.eq(left[0])]
        m.d.sync += turn.give.eq(self.i.valid & first & admits)
        with m.If(self.i.valid):
            m.d.sync += [first.eq(ends_result(self.i.payload, self._channels)), admitted.eq(admits)]
        with m.If(self.i.valid & first):
            m.d.sync += count.eq(count + 1)
        with m.If(turn.mine & ~turn.give):
            m.d.sync += self.number.eq(count)

    def _read(self, m: Module) -> None:
        ram, turn = self._ram, self.beat_turn
        # One more bit than an address tells a full queue from an empty one.
        written = Signal(len(ram.write_address) + 1)
        read = Signal.like(written)
        holds = Signal()
        m.d.sync += [written.eq(written + ram.write_enable), holds.eq(written != read)]
        m.d.comb += [ram.write_address.eq(written), ram.read_address.eq(read)]

        # A one moves through `reading` while the RAM fetches a slice, and `holds` catches up.
        reading = Signal(ram.latency + 1)
        starts = holds & turn.mine & ~turn.give & ~reading.any() & ~ram.write_enable
        arrives, completes = reading[-2], read[: ceil_log2(self._slices)].all()
        m.d.sync += [reading.eq(reading << 1 | starts), turn.give.eq(arrives & completes)]
        slices = Signal(self._slices * len(ram.read_data), reset_less=True)
        m.d.comb += self.beat.eq(slices)
        with m.If(arrives):
            m.d.sync += read.eq(read + 1)
            m.d.sync += slices.eq(Cat(slices, ram.read_data)[len(ram.read_data) :])
