"""The output memory: it sorts the bins, and takes what is in flight when the output stalls."""

from functools import partial
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.block import Buffer
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.fabric.barrel_shifter import BarrelShifter
from parafft.hdl.fabric.counter import UpDownCounter, at_most
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.frame.order import Order
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .addresses import gathering, spreading
from .prefix_counter import PrefixCounter
from .timing import TO_COUNT, TO_VALID, MemoryTiming, sides

#: The cycles from the count of beats to `i_credit`, and those of an early valid to that count.
TO_CREDIT = TO_BEATS = 1


def ring(order: Order, timing: MemoryTiming, slack: int | None) -> tuple[int, int | None]:
    """The frames that an output memory holds, and the most beats in it that leave `i_credit`."""
    beats, unusable = order.frame_beats, order.unusable
    if slack is None:
        return 1 + bool(unusable), None
    to_whole = timing.routing + timing.to_whole
    slack += (to_whole if beats == 1 else TO_BEATS) + TO_COUNT + TO_CREDIT
    # A prefix stalls the input in every frame, and the output must not wait for it to come back.
    at_full_rate = beats + to_whole + timing.to_decide + slack * order.prefix
    frames = -(-(at_full_rate + slack + unusable) // beats)
    if is_power_of_two(beats):
        frames = 1 << ceil_log2(frames)
    return frames, frames * beats - unusable - slack


def needs_slack(order: Order) -> bool:
    """Whether a frame's first beat out has a bin of its last beat in."""
    return (order.offset - 1) % order.beats < order.lanes


class OutputMemory(Buffer):
    """A ring of frames. Each is written as it comes and, once it is whole, read in order.

    Given `slack`, it reads only while `o_credit` is high, `wait` cycles later than it could, and
    after `i_credit` goes low it can take `slack` more beats. With frames of one beat it is then a
    plain FIFO. Without `slack` it has the fewest frames that can work, and makes room by giving a
    beat for each that it takes. It then reads a frame's first beat as it writes the last, so a
    frame must be long enough for the two to have no bin in common.

    If the order has a prefix, `noted` gives each frame's `prefix` in beats, at most `notes` frames
    ahead. `o_position` then tells the beat of each `o_valid`, and `o_last` comes with the last.
    """

    def __init__(
        self,
        beat: data.ArrayLayout,
        order: Order,
        slack: int | None = None,
        wait: int = 0,
        notes: int = 0,
        *,
        depths: Pipelining = DEEP,
    ) -> None:
        word, lanes, beats = beat.elem_shape, beat.length, order.frame_beats
        if slack is None and needs_slack(order):
            raise ValueError(f"Frames of {beats} beats on {lanes} lanes need slack.")
        self.order, self._slots, self._depths = order, order.slots(), depths
        self._timing = timing = MemoryTiming.of(
            order, elastic=slack is not None, wait=wait, depths=depths
        )
        self.lead, self.o_lead = timing.lead, timing.o_lead
        self.hold, self.latency = timing.hold, timing.latency
        spreader = BarrelShifter(
            word, lanes, +1, spreading(order).skews, depths=depths.open(not depths.relay)
        )
        gatherer = BarrelShifter(word, lanes, -1, gathering(order).skews, depths=depths)
        self._spreader = self.add("spreader", spreader)
        self._gatherer = self.add("gatherer", gatherer)
        frames, self._limit = ring(order, timing, slack)
        writer, reader = (side(order, frames) for side in sides(order))
        self._writer, self._reader = self.add("writer", writer), self.add("reader", reader)
        self._taken = self.add("taken", frame_counter(beats, order.doublings))
        given = partial(PrefixCounter, frames=notes) if order.prefix else frame_counter
        self._given: Any = self.add("given", given(beats, order.doublings))
        bank = partial(Ram, word, frames * beats, latency=depths.ram)
        self._banks = [self.add(f"bank{n}", bank()) for n in range(lanes)]
        self._frames = self.add("frames", UpDownCounter((frames << order.doublings) + 1))
        self.capacity = frames * beats
        # A FIFO's frames are its beats, but for those that are not yet counted as whole.
        self._beats = self._frames
        if self._limit and beats > 1:
            self._beats = self.add("beats", UpDownCounter(self.capacity + 1))
        prefix = {"noted": In(1), "prefix": In(range(beats))}
        prefix |= {"o_position": Out(range(beats)), "o_last": Out(1)}
        super().__init__(beat, beat, i_credit=Out(1), **(prefix if order.prefix else {}))

    def elaborate(self, platform: object) -> Module:
        m, timing, taken, writer = self.module(), self._timing, self._taken, self._writer
        write = delay_valid(m, self.i_valid, timing.routing)
        m.d.comb += [
            taken.step.eq(write),
            Cat(writer.step, writer.last, writer.position).eq(
                Cat(write, taken.last, *taken.digits)
            ),
            self._frames.up.eq(delay_valid(m, write & taken.last, timing.to_whole)),
            self._given.step.eq(self._reader.step),
            self._reader.last.eq(self._given.last),
            self.o_valid.eq(delay_valid(m, self._reader.step, TO_VALID)),
        ]
        freed = self._with_prefix(m) if self.order.prefix else self._once(m, write)
        if self._beats is not self._frames:
            # Even in a narrow core, an early valid has no time left for this carry chain.
            m.d.comb += self._beats.up.eq(delay_valid(m, self.i_valid, TO_BEATS))
            m.d.comb += self._beats.down.eq(freed)
        if self._limit:
            m.d.comb += self.i_credit.eq(
                delay(m, at_most(self._beats.count, self._limit), TO_CREDIT)
            )
        self._write(m, write)
        self._gather(m)
        return m

    def _once(self, m: Module, write: Value) -> Value:
        """Reads each whole frame once. Returns when a beat has left for good."""
        reader, given, frames = self._reader, self._given, self._frames
        begun = Signal()
        due = frames.any | begun if self.order.doublings else frames.any
        read = due & (self.o_credit if self._limit else self.o_credit | write)
        m.d.comb += [reader.step.eq(read), reader.position.eq(given.digits[0])]
        if self.order.doublings:
            # `read` has no time left for the longer count, which has a frame's two beats to learn.
            with m.If(read):
                m.d.sync += begun.eq(~given.last)
            m.d.comb += frames.down.eq(delay_valid(m, read & ~begun))
        else:
            m.d.comb += frames.down.eq(read & given.last)
        return self.o_valid

    def _with_prefix(self, m: Module) -> Value:
        reader, given = self._reader, self._given
        m.d.comb += [
            given.noted.eq(self.noted),
            given.prefix.eq(self.prefix),
            given.waiting.eq(self._frames.any),
            self._frames.down.eq(given.started),
            reader.step.eq(given.busy & self.o_credit),
            reader.position.eq(given.position),
            self.o_position.eq(delay(m, given.position, TO_VALID)),
            self.o_last.eq(delay_valid(m, reader.step & given.last, TO_VALID)),
        ]
        return delay_valid(m, reader.step & ~given.early, TO_VALID)

    def _write(self, m: Module, write: Value) -> None:
        writer, spreader, cycles = self._writer, self._spreader, self._timing.to_write
        wait = self.lead - self._timing.routing - spreader.lead - writer.skew_latency
        m.d.comb += spreader.skew.eq(delay(m, writer.skew, wait))
        m.d.comb += [spreader.x[slot].eq(i) for slot, i in zip(self._slots, self.i, strict=True)]
        enables = fan_out(m, write, len(self._banks), cycles, relay=self._depths.relay)
        for n, bank in enumerate(self._banks):
            address = delay(m, writer.addresses[n], cycles - writer.latency)
            m.d.comb += bank.write_enable.eq(enables[n])
            m.d.comb += [bank.write_address.eq(address), bank.write_data.eq(spreader.y[n])]

    def _gather(self, m: Module) -> None:
        reader, gatherer, cycles = self._reader, self._gatherer, self._timing.to_read
        for bank, address, word in zip(self._banks, reader.addresses, gatherer.x, strict=True):
            m.d.comb += bank.read_address.eq(delay(m, address, cycles - reader.latency))
            m.d.comb += word.eq(bank.read_data)
        wait = cycles + self._depths.ram - gatherer.lead - reader.skew_latency
        m.d.comb += [gatherer.skew.eq(delay(m, reader.skew, wait)), self.o.eq(gatherer.y)]
