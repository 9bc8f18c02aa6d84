"""A store-and-forward buffer for whole frames."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.streams import flag_names
from parafft.hdl.fabric.counter import UpDownCounter
from parafft.hdl.fabric.fan_out import fan_out_cycles
from parafft.hdl.fabric.notes import Notes
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import Room, Rotation, bin_number
from .step import Source, assigned, layout_of, side, side_of


class FrameBuffer(Source):
    """Stores each frame until it is complete, and then outputs it, optionally rotated.

    Every output beat carries the sideband of the frame's last input beat. So a value that is known
    only at the end of a frame, such as its peak, can be applied from the first sample on. `last`
    and the status flags stay on the last beat, and `index` is counted anew.

    The ports are those of `Source`. The latency is a frame and three cycles.

    Parameters
    ----------
    beat
        The layout of a payload.
    beats
        The beats in a frame of the largest size.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0.
    rotation
        If given, it says which output beat each input beat becomes.
    single
        Whether frames come so seldom that memory for one is enough.
    pace
        The fewest cycles from one output beat to the next: 1 or 2.
    depths
        The pipeline depths.
    """

    #: The cycles from accepting a frame's last beat until the location of its first is free again.
    _TURNAROUND = 5

    def __init__(
        self,
        beat: data.StructLayout,
        beats: int,
        *,
        doublings: int = 0,
        rotation: Rotation | None = None,
        single: bool = False,
        pace: int = 1,
        depths: Pipelining = DEEP,
    ) -> None:
        samples, least = layout_of(beat), beats >> doublings
        self._beats, self.pace = beats, pace
        self._rotation = rotation and self.add("rotation", rotation)
        frames = 1 if single else -(-(least + self._TURNAROUND) // least)
        # A rotated frame is not written in the order in which its slot was read, so the slot must
        # be empty before the frame starts. That takes one more slot.
        self._depth = (frames + 1 if rotation else frames) * beats
        lead = depths.routing * fan_out_cycles(samples.length)
        storage = Storage(
            samples.elem_shape,
            self._depth,
            samples.length,
            write_lead=lead,
            read_lead=lead,
            latency=depths.ram,
        )
        self._storage = self.add("storage", storage)
        self._room = self.add("room", Room(frames * beats, doublings=doublings))
        self._written = self.add("written", frame_counter(beats, doublings))
        self._read = self.add("read", frame_counter(beats, doublings))
        self._frames = self.add("frames", UpDownCounter(frames))
        self._notes = self.add("notes", Notes(side(beat), frames + 1))
        self.latency, self.o_lead = beats + 3, storage.latency + 1
        self.luts = 8 + 4 * self._depth.bit_length()
        super().__init__(beat, beat)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        self._write(m)
        counter, notes = self._read, self._notes
        read = self._frames.any & self.o_credit
        if self.pace > 1:
            read &= ~self.o_valid
        ends = read & counter.last
        slot = self._slot(m, delay_valid(m, ends))
        m.d.comb += [
            counter.step.eq(read),
            self._frames.down.eq(ends),
            notes.spent.eq(ends),
            self._room.give.eq(self.o_valid),
            self.o_valid.eq(delay_valid(m, read)),
            self._storage.read_address.eq(delay(m, slot + delay(m, counter.digits[0]))),
            self.o.samples.eq(self._storage.read_data),
        ]
        note = delay(m, notes.o, 1 + self.o_lead - notes.latency)
        last = delay(m, counter.last, 1 + self.o_lead)
        m.d.comb += assigned(self.o, note)
        m.d.comb += [self.o[name].eq(note[name] & last) for name in ("last", *flag_names(note))]
        if "index" in note.shape().members:
            valid, lanes = delay_valid(m, self.o_valid, self.o_lead), len(self.o.samples)
            m.d.comb += self.o.index.eq(bin_number(m, self.o.index, lanes, valid, last))
        return m

    def _write(self, m: Module) -> None:
        storage, counter, take = self._storage, self._written, self.i.valid & self.i.ready
        taken, beat = delay_valid(m, take), delay(m, self.i.payload)
        ends = taken & counter.last
        place = counter.digits[0]
        if rotation := self._rotation:
            m.d.comb += [rotation.step.eq(taken), rotation.last.eq(counter.last)]
            place = rotation.place
        m.d.comb += [
            self.i.ready.eq(self._room.any),
            self._room.take.eq(take),
            counter.step.eq(taken),
            storage.write_enable.eq(delay_valid(m, taken)),
            storage.write_address.eq(delay(m, self._slot(m, ends) + place)),
            storage.write_data.eq(delay(m, beat.samples, 1 + storage.write_lead)),
            self._notes.i_valid.eq(ends),
            self._notes.i.eq(side_of(m, beat)),
            self._frames.up.eq(delay_valid(m, ends)),
        ]

    def _slot(self, m: Module, ends: Value) -> Value:
        """The base address of the current frame. It moves to the next slot when `ends` is high."""
        start = Signal(range(self._depth))
        with m.If(ends):
            m.d.sync += start.eq(Mux(start == self._depth - self._beats, 0, start + self._beats))
        return start
