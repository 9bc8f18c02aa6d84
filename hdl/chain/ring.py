"""A circular buffer that cuts a stream into overlapping frames, and a FIFO built on it."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from parafft.hdl.base.registers import cleared, delay, delay_valid
from parafft.hdl.fabric.counter import Counter, UpDownCounter
from parafft.hdl.fabric.fan_out import fan_out_cycles
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.frame.ports import FLAGS
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import Room, at, until, within
from .shared_port import SharedPort
from .step import Source, assigned, layout_of, side


class Ring(Source):
    """Cuts a stream into overlapping frames: frame `m` is the `beats` beats from beat `m·hop` on.

    The input's `last` is ignored. A status flag on an input beat is output with the first frame
    that contains that beat. Other sideband fields are not stored, except by the subclass `Fifo`.

    The ports are those of `Source`. The latency is the beats that the first frames wait for, and
    three cycles.

    Parameters
    ----------
    beat
        The layout of a payload.
    beats
        The beats in an output frame.
    hop
        The beats from the start of one frame to the start of the next, at most `beats`.
    depth
        The minimum depth of the buffer, in beats for each channel.
    channels, turn
        So many channels take turns on the input, for `turn` beats each. Each has a circular buffer
        of its own. On the output a turn is a frame.
    padded
        Whether `beats - hop` beats of zeros are taken to have come before the stream.
    final
        With `final=False` a flag stays on its own beat, for a ring that does not overlap and whose
        frames will be cut again.
    depths
        The pipeline depths.
    slow
        Whether it is for a `SlowSegment`. Its memory then has a single port, and the input waits in
        each cycle that reads.
    """

    #: The cycles from accepting a frame's last beat until the location of its first is free again.
    _TURNAROUND = 5
    _keeps_sides = False

    def __init__(
        self,
        beat: data.StructLayout,
        beats: int,
        hop: int,
        depth: int = 0,
        *,
        channels: int = 1,
        turn: int = 1,
        padded: bool = False,
        final: bool = True,
        depths: Pipelining = DEEP,
        slow: bool = False,
    ) -> None:
        self._slow = slow
        samples, turn = layout_of(beat), turn if channels > 1 else 1
        # A location is free only once the last channel has read it, and meanwhile the input must go
        # on. A long turn also takes the first channel that far ahead of the last.
        spare = max(0, hop - (beats - self._TURNAROUND) // channels) + (turn if turn > 1 else 0)
        self._depth = depth = max(beats + spare, depth)
        self._beats, self._hop, self._channels, self._final = beats, hop, channels, final
        self._zeros = beats - hop if padded else 0
        #: Adding the base of a channel's buffer to an address takes a cycle.
        self._to_address = int(channels > 1)
        lead, words = depths.routing * fan_out_cycles(samples.length), channels * depth
        storage: Storage | SharedPort
        if slow:
            storage = SharedPort(samples, words, depths)
        else:
            leads = {"write_lead": lead, "read_lead": lead, "latency": depths.ram}
            storage = Storage(samples.elem_shape, words, samples.length, **leads, lean=False)
        self._storage = self.add("storage", storage)
        kept = {
            n: bits for n, bits in side(beat).members.items() if self._keeps_sides or n in FLAGS
        }
        sides = Ram(data.StructLayout(kept), words, latency=depths.ram) if kept else None
        self._sides = sides and self.add("sides", sides)
        self._room = self.add("room", Room(depth, used=self._zeros))
        self._turn = self.add("turn", Counter(turn))
        self._writing = self.add("writing", Counter(channels))
        self._written = self.add("written", Counter(depth))
        self._since = self.add("since", Counter(hop))
        self._frames = self.add("frames", UpDownCounter(depth // hop))
        self._read = self.add("read", Counter(beats))
        self._reading = self.add("reading", Counter(channels))
        self.latency = channels * (beats - self._zeros) + 3
        self._to_data = self._to_address + storage.latency
        self.o_lead = self._to_data + (1 if self._zeros else 0)
        self.luts = 8 + (9 if channels > 1 else 3) * depth.bit_length()
        super().__init__(beat, beat)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        frames, counter, channel = self._frames, self._read, self._reading
        read, hopping = frames.any & self.o_credit, at(m, counter, self._hop - 1)
        self._write(m, ~read if self._slow else Const(1))
        # High for the first `hop` beats of a frame. No later frame needs those, so reading one
        # returns its credit.
        spent = Signal(init=1)
        with m.If(read):
            m.d.sync += spent.eq(counter.last | spent & ~hopping)
        hops, ends = delay(m, hopping), delay(m, counter.last)
        address, is_padding = self._walk(
            m,
            self.o_valid,
            hops,
            ends,
            self._is_last(m, channel),
            self._hop < self._beats,
            self._zeros,
        )
        samples = self._storage.read_data
        if self._zeros:
            samples = cleared(m, samples, delay(m, is_padding, self._to_data))
        m.d.comb += [
            self._room.give.eq(delay_valid(m, read & spent & channel.last)),
            counter.step.eq(read),
            channel.step.eq(read & counter.last),
            frames.down.eq(channel.step & channel.last),
            self.o_valid.eq(delay_valid(m, read)),
            self._storage.read_address.eq(address),
            self.o.samples.eq(samples),
        ]
        if not self._keeps_sides:
            m.d.comb += self.o.last.eq(delay(m, counter.last, 1 + self.o_lead))
        if self._sides:
            self._read_sideband(m, self._sides)
        return m

    def _write(self, m: Module, port_is_free: Value) -> None:
        storage, turn, channel = self._storage, self._turn, self._writing
        take = self.i.valid & self.i.ready
        taken, last_channel = delay_valid(m, take), self._is_last(m, channel)
        # The first channel takes the credit for a location, on behalf of all.
        leading, address = Const(1), self._written.digits[0]
        if self._channels > 1:
            leading, ends = at(m, channel, 0), delay(m, turn.last)
            address, _ = self._walk(m, taken, ends, ends, last_channel, False, 0)
        m.d.comb += [
            self.i.ready.eq((self._room.any | ~leading) & port_is_free),
            self._room.take.eq(take & leading),
            turn.step.eq(take),
            channel.step.eq(take & turn.last),
            self._written.step.eq(taken & last_channel),
            self._frames.up.eq(delay_valid(m, self._completes(m, self._written.step))),
            storage.write_enable.eq(delay_valid(m, taken, self._to_address)),
            storage.write_address.eq(address),
            storage.write_data.eq(
                delay(m, self.i.p.samples, 1 + self._to_address + storage.write_lead)
            ),
        ]
        if sides := self._sides:
            sideband = Signal.like(sides.write_data, name="side")
            m.d.comb += assigned(sideband, self.i.payload)
            m.d.comb += [
                sides.write_enable.eq(storage.write_enable),
                sides.write_address.eq(storage.write_address),
                sides.write_data.eq(delay(m, sideband, 1 + self._to_address)),
            ]

    def _read_sideband(self, m: Module, sides: Ram) -> None:
        """Output the stored sideband, or gather the flags of a frame's new beats on its last."""
        m.d.comb += sides.read_address.eq(self._storage.read_address)
        stored = delay(m, sides.read_data, self.o_lead - self._to_address - sides.latency)
        if self._keeps_sides or not self._final:
            m.d.comb += assigned(self.o, stored)
            return
        is_new = within(m, self._read, range(self._beats - self._hop, self._beats))
        if not self._zeros:  # Then all the beats of a channel's first frame are new.
            is_new |= until(m, self._frames.down)
        so_far = Signal(len(Value.cast(stored)))
        raised = so_far | Mux(delay(m, is_new, 1 + self.o_lead), stored, 0)
        with m.If(delay_valid(m, self.o_valid, self.o_lead)):
            m.d.sync += so_far.eq(Mux(self.o.last, 0, raised))
        m.d.comb += assigned(self.o, stored.shape()(Mux(self.o.last, raised, 0)))

    def _is_last(self, m: Module, channel: Counter) -> Value:
        """Whether the beat of the cycle before belonged to the last channel."""
        return delay(m, channel.last) if self._channels > 1 else Const(1)

    def _completes(self, m: Module, written: Value) -> Value:
        """High if the beat being written completes a frame: after `beats`, then every `hop`."""
        filled = Signal(init=self._zeros > 0)
        filling = at(m, self._written, self._beats - 1)
        with m.If(written & filling):
            m.d.sync += filled.eq(1)
        m.d.comb += self._since.step.eq(written & filled)
        return written & Mux(filled, self._since.last, filling)

    def _walk(
        self,
        m: Module,
        step: Value,
        hopping: Value,
        last: Value,
        last_channel: Value,
        overlaps: bool,
        zeros: int,
    ) -> tuple[Value, Value]:
        """The address for each `step`, `_to_address` cycles later, and at once if it is padding.

        A pointer goes through the same locations for each channel, until the `last` beat. `hopping`
        marks beat `hop - 1`. The next frames start at the location after that beat, so if they
        overlap the pointer jumps back to it behind the last channel. It begins so many `zeros`
        before location 0, and a further top bit is set until it has passed that.
        """
        depth, bits = self._depth, (self._depth - 1).bit_length()
        pointer = Signal(bits + (zeros > 0), init=(1 << bits) + depth - zeros if zeros else 0)
        origin = Signal.like(pointer)
        start = Signal.like(pointer, reset_less=True)
        following = pointer + 1
        if depth < 1 << bits:
            following = Mux(pointer[:bits] == depth - 1, 0, following)
        elif zeros:  # The carry clears the top bit when the pointer wraps, and never sets it again.
            low = pointer[:bits] + 1
            following = Cat(low[:bits], pointer[bits] & ~low[bits])
        onward = start if overlaps else following
        base = Signal(range(self._channels * depth))
        with m.If(step):
            m.d.sync += pointer.eq(Mux(last, Mux(last_channel, onward, origin), following))
            with m.If(hopping):
                m.d.sync += start.eq(following)
            if self._channels > 1:
                with m.If(last):
                    m.d.sync += base.eq(Mux(last_channel, 0, base + depth))
                with m.If(last & last_channel):
                    m.d.sync += origin.eq(onward)
        address = delay(m, base + pointer[:bits]) if self._channels > 1 else pointer[:bits]
        return address, pointer[bits:]


class Fifo(Ring):
    """A plain FIFO, which keeps `last` and the whole sideband of every beat.

    It is a `Ring` whose frames are one beat long, and has the ports and the latency of one.

    Parameters
    ----------
    beat
        The layout of a payload.
    depth
        The minimum depth, in beats.
    depths
        The pipeline depths.
    """

    _keeps_sides = True

    def __init__(self, beat: data.StructLayout, depth: int, depths: Pipelining = DEEP) -> None:
        super().__init__(beat, 1, 1, depth, depths=depths)
