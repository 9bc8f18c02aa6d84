"""The frame memory of the real split, which pairs each bin with its mirror image."""

from functools import partial

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.utils import ceil_log2

from parafft.hdl.base.registers import delay, delay_valid, enabled_register, mux
from parafft.hdl.fabric.counter import Counter, UpDownCounter
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.frame.ports import FLAGS
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import Fold, Room, bin_number
from .step import Source, assigned, layout_of, side, side_of, with_samples


class Mirror(Source):
    """Stores a frame `x` of `M` samples, and outputs each `x[k]` together with `x[M - k]`.

    The output has twice the lanes of the input: if lane `n` has `x[k]`, lane `lanes + n` has
    `x[M - k]`. The partner of `x[0]` is undefined.

    The two halves of a frame are in two memories, the second half reversed, so that one address
    reads a beat and its mirror image. Reading frees the middle of the frame first, so the next
    frame in the same slot is stored with its addresses reversed. Two slots then sustain the full
    rate, unless frames are very short. With a run-time size, the smallest size sets the number of
    slots.

    The ports are those of `Source`. The latency is a frame and three cycles.

    Parameters
    ----------
    beat
        The layout of the input payload.
    beats
        The beats in a frame of the largest size.
    single
        Whether to have only one slot, which accepts a frame only after the one before has left.
    pace
        The fewest cycles from one output beat to the next: 1 or 2.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0.
    depths
        The target's pipeline depths.
    """

    def __init__(
        self,
        beat: data.StructLayout,
        beats: int,
        *,
        single: bool = False,
        pace: int = 1,
        doublings: int = 0,
        depths: Pipelining = DEEP,
    ) -> None:
        word, lanes = layout_of(beat).elem_shape, layout_of(beat).length
        self._beats, self.pace = beats, pace
        self.latency = beats + 3
        least = beats >> doublings
        # Half of a frame must have been read before any location of its slot is free.
        busy = self.latency - beats + least + 2 + least // 2
        slots = 1 if single else 1 << ceil_log2(-(-busy // least))
        capacity = beats if single else slots * beats - beats // 2
        self._room = self.add("room", Room(capacity, refills=single, doublings=doublings))
        fold = partial(Fold, beats, doublings)
        directions = 1 if single else 2
        # The low digit of each counter is the slot, and the high digit reverses the addresses.
        self._writer, self._reader = (
            (self.add(f"{name}_fold", fold()), self.add(name, Counter(directions, slots)))
            for name in ("writer", "reader")
        )
        self._frames = self.add("frames", UpDownCounter(slots))
        self._notes = self.add("notes", Ram(side(beat), slots, latency=depths.ram))
        lead = depths.routing * fan_out_cycles(lanes)
        half = partial(Storage, word, slots * self._reader[0].places, lanes, latency=depths.ram)
        self._halves = [
            self.add(name, half(write_lead=lead, read_lead=lead)) for name in ("low", "high")
        ]
        self.o_lead = self._halves[0].latency + 1
        self.luts = 2 * layout_of(beat).size + 4 * beats.bit_length() + 8
        super().__init__(beat, with_samples(beat, data.ArrayLayout(word, 2 * lanes)))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        self._write(m)
        (fold, slot), frames, single = self._reader, self._frames, self._notes.depth == 1
        read = frames.any & self.o_credit & ~(self.o_valid & (self.pace > 1))
        address = self._address(m, read, fold, slot)
        m.d.comb += [half.read_address.eq(address) for half in self._halves]
        m.d.comb += [
            frames.down.eq(read & fold.last),
            self.o_valid.eq(delay_valid(m, read)),
            self._room.give.eq(delay_valid(m, read & (fold.last | (not single)))),
            self._notes.read_address.eq(delay(m, slot.digits[1])),
        ]
        self._gather(m, delay(m, fold.back))
        note = delay(m, self._notes.read_data, self.o_lead - self._notes.latency)
        last = delay(m, fold.last, 1 + self.o_lead)
        m.d.comb += assigned(self.o, note)
        marks = (name for name in ("last", *FLAGS) if name in note.shape().members)
        m.d.comb += [self.o[name].eq(note[name] & last) for name in marks]
        if "index" in note.shape().members:
            valid = delay_valid(m, self.o_valid, self.o_lead)
            m.d.comb += self.o.index.eq(
                bin_number(m, self.o.index, len(self.i.p.samples), valid, last)
            )
        return m

    def _write(self, m: Module) -> None:
        (fold, slot), take = self._writer, self.i.valid & self.i.ready
        m.d.comb += [self.i.ready.eq(self._room.any), self._room.take.eq(take)]
        taken, beat = delay_valid(m, take), delay(m, self.i.payload)
        address = self._address(m, taken, fold, slot)
        word = delay(m, beat.samples, 1 + self._halves[0].write_lead)
        # The middle beat of a frame of odd length is its own mirror image, so goes to both halves.
        enables = ~fold.back, fold.back | fold.turning & self._beats % 2
        for half, enable in zip(self._halves, enables, strict=True):
            m.d.comb += half.write_enable.eq(delay_valid(m, taken & enable))
            m.d.comb += [half.write_address.eq(address), half.write_data.eq(word)]
        whole, notes = delay_valid(m, taken & fold.last), self._notes
        m.d.comb += [
            self._frames.up.eq(whole),
            notes.write_enable.eq(whole),
            notes.write_address.eq(delay(m, slot.digits[1])),
            notes.write_data.eq(frame_sideband(m, taken, side_of(m, beat), fold.last)),
        ]

    def _address(self, m: Module, step: Value, fold: Fold, slot: Counter) -> Value:
        """Advance one side's counters on `step`, and return that beat's address a cycle later."""
        m.d.comb += [fold.step.eq(step), slot.step.eq(step & fold.last)]
        (inside_out, number), place = slot.digits, fold.place
        other = ~place if is_power_of_two(fold.places) else (fold.places - 1 - place)[: len(place)]
        return delay(m, Cat(number, Mux(inside_out.any(), other, place)))

    def _gather(self, m: Module, back: Value) -> None:
        """Drive the output lanes. `back` marks the second half, where the memories swap roles."""
        low, high = (half.read_data for half in self._halves)
        lanes, images = len(low), []
        for lane, swap in enumerate(fan_out(m, back, lanes, self.o_lead - 1)):
            m.d.comb += self.o.samples[lane].eq(delay(m, mux(swap, [low[lane], high[lane]])))
            images.append(delay(m, mux(swap, [high[lane], low[lane]])))
        # For lane n > 0, x[M - k] is on lane `lanes - n` of the mirrored beat. For lane 0, it is on
        # lane 0 of the mirrored beat that was read before.
        images[0] = enabled_register(m, images[0], delay_valid(m, self.o_valid, self.o_lead))
        m.d.comb += [self.o.samples[lanes + lane].eq(images[-lane]) for lane in range(lanes)]


def frame_sideband(m: Module, taken: Value, values: data.View, last: Value) -> data.View:
    """A frame's sideband, valid one cycle after the frame's last beat.

    The fields are those of the first beat, and the status flags those of the last. The member
    `last` is high if the input had `last` on the frame's last beat and on no other.
    """
    note = Signal(values.shape(), reset_less=True)
    first = Signal(init=1)
    with m.If(taken):
        with m.If(first):
            m.d.sync += note.eq(values)
        m.d.sync += [note[name].eq(values[name]) for name in FLAGS if name in note.shape().members]
        m.d.sync += [first.eq(last), note.last.eq((first | note.last) & (values.last == last))]
    return note
