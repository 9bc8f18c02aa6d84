"""The corner turn: a memory that is written by rows and read by columns."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.utils import ceil_log2

from parafft.hdl.arith.rounder import resized
from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.fabric.affine_counter import AffineCounter, AffineForm
from parafft.hdl.fabric.barrel_shifter import BarrelShifter
from parafft.hdl.fabric.counter import Counter, UpDownCounter
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.frame.ports import FLAGS
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import at, within
from .step import Source, assigned, layout_of


class Transposer(Source):
    """Takes `rows` frames as a matrix, and outputs each of its columns as a frame.

    One matrix is written while the one before is read. There is a RAM for each lane, and the word
    in row `r` and column `c` lies in RAM `(r + c) mod lanes`. So the words of a beat are in
    different RAMs, whether the beat runs along a row or down a column.

    Every column has the OR of the status flags of all rows. Other sideband fields are not stored.
    The ports are those of `Source`. The latency is a matrix for each channel, and three cycles.

    Parameters
    ----------
    beat
        The layout of a payload.
    rows, columns
        The frames in a matrix, and the words in each. Both are multiples of the lanes.
    channels
        The channels whose frames take turns, on both sides. Each has its own matrix.
    packed
        Whether the imaginary part of column 0 is the bin at `N/2` of a real signal. It becomes 0.
    depths
        The pipeline depths.
    """

    #: The cycles from accepting a matrix's last beat until reading its first has returned a credit.
    _TURNAROUND = 5

    def __init__(
        self,
        beat: data.StructLayout,
        rows: int,
        columns: int,
        *,
        channels: int = 1,
        packed: bool = False,
        depths: Pipelining = DEEP,
    ) -> None:
        samples, self._packed, self._channels = layout_of(beat), packed, channels
        lanes, word = samples.length, samples.elem_shape
        across, down = columns // lanes, rows // lanes
        #: The beats of one row of all channels, and of all their matrices, which is a page.
        self._stride, self._page = channels * across, rows * channels * across
        self._early = self._TURNAROUND if self._frees_early(across, down, lanes) else 0
        self._pages = pages = 2 + -(-(self._TURNAROUND - self._early) // self._page)
        depth = pages * self._page

        self._rams = [
            self.add(f"lane{lane}", Ram(word, depth, latency=depths.ram)) for lane in range(lanes)
        ]
        self._scatter = self.add("scatter", BarrelShifter(word, lanes, 1))
        self._gather = self.add("gather", BarrelShifter(word, lanes, -1))
        self._written = self.add("written", Counter(depth))
        # Each side counts its beats, then the channels, and then its frames by lanes and by beats.
        self._into = self._counters("in", across, channels, lanes, down, pages)
        self._out = self._counters("out", down, channels, lanes, across, pages)
        weights = self._page, 1, 0, across, lanes * self._stride
        form = AffineForm(weights, 1 << ceil_log2(depth))
        radices = pages, across, lanes, channels, down
        self._address = self.add("address", AffineCounter(radices, [form]))
        self._full = self.add("full", UpDownCounter(pages))
        self._left = self.add("left", Counter(self._page))
        flags = data.StructLayout({name: 1 for name in FLAGS if name in beat.members})
        places = pages << ceil_log2(channels)
        self._flags = self.add("flags", Ram(flags, places)) if flags.size else None

        #: The cycles from a handshake or a read to the RAMs. Equal delays keep the two in order.
        self._to_ram = max(
            self._address.latency + 1, 1 + self._scatter.lead + self._scatter.latency
        )
        self.latency = self._page + 3
        self._routing = depths.routing
        self._to_gather = self._to_ram + depths.ram + depths.routing
        # `o_valid` itself is a cycle behind the read.
        self.o_lead = self._to_gather + self._gather.latency - 1
        self.luts = (2 * lanes + 3) * depth.bit_length()
        super().__init__(beat, beat)

    def _counters(self, side: str, *radices: int) -> list[Counter]:
        names = "beat", "channel", "skew", "group", "page"
        return [self.add(f"{side}_{n}", Counter(r)) for n, r in zip(names, radices, strict=True)]

    def _frees_early(self, across: int, down: int, lanes: int) -> bool:
        """Whether a page's first locations have been read some beats before its last one is.

        The writer can then enter that page in time for full rate, with no third page.
        """
        early, channels = self._TURNAROUND, self._channels
        for n in range(early):
            (row, channel), group = divmod(n // across, channels), n % across
            last_column = group * lanes + lanes - 1
            if (last_column * channels + channel) * down + row // lanes > self._page - early + n:
                return False
        # The flags are written with the last row, which must not be among those beats.
        return self._page - self._stride >= early

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        take, read = self.i.valid & self.i.ready, self._full.any & self.o_credit
        written, emptied = _in_series(m, take, self._into), _in_series(m, read, self._out)
        m.d.comb += [
            self._full.up.eq(delay_valid(m, written, 2)),
            self._full.down.eq(emptied),
            self.o_valid.eq(delay_valid(m, read)),
            self.o.last.eq(delay(m, self._out[0].last, 1 + self.o_lead)),
        ]
        self._count_credits(m, take, read)
        self._write(m, take)
        self._read(m, read)
        if self._flags:
            self._carry_flags(m, self._flags, take)
        return m

    def _count_credits(self, m: Module, take: Value, read: Value) -> None:
        """A page's credits come back with its last read, but `_early` of them one by one before."""
        left, page, early = self._left, self._page, self._early
        m.d.comb += left.step.eq(read)
        trickles = within(m, left, range(page - early, page))
        # Both registers hold one less than their credits. The sign of `spare` then means none.
        gift = Signal(range(-1, page), init=-1)
        spare = Signal(range(-1, self._pages * page), init=self._pages * page - 1)
        last_gift = page - max(early, 1)
        m.d.sync += gift.eq(Mux(read & left.last, last_gift, Mux(read & trickles, 0, -1)))
        # Appended below both operands, the carry-in needs no adder of its own.
        m.d.sync += spare.eq((Cat(~take, spare) + Cat(~take, resized(gift, len(spare))))[1:])
        m.d.comb += self.i.ready.eq(~spare[-1])

    def _write(self, m: Module, take: Value) -> None:
        scatter, (beat, _, skew, *_) = self._scatter, self._into
        samples = Signal.like(self.i.p.samples, name="row")
        m.d.comb += [samples.eq(self.i.p.samples), self._written.step.eq(take)]
        if self._packed:
            with m.If(at(m, beat, 0)):
                m.d.comb += samples[0].im.eq(0)
        wait = self._to_ram - scatter.latency
        m.d.comb += scatter.x.eq(delay(m, samples, wait))
        m.d.comb += scatter.skew.eq(delay(m, skew.digits[0], wait - scatter.lead))
        count = len(self._rams)
        enables = fan_out(m, delay_valid(m, take), count, self._to_ram - 1)
        addresses = fan_out(m, self._written.digits[0], count, self._to_ram)
        for ram, enable, address, word in zip(
            self._rams, enables, addresses, scatter.y, strict=True
        ):
            m.d.comb += [ram.write_enable.eq(enable), ram.write_address.eq(address)]
            m.d.comb += ram.write_data.eq(word)

    def _read(self, m: Module, read: Value) -> None:
        gather, skew, lanes = self._gather, self._out[2].digits[0], len(self._rams)
        m.d.comb += self._address.step.eq(read)
        first_row = delay(m, self._address.values[0], self._to_ram - 1 - self._address.latency)
        for number, (ram, word) in enumerate(zip(self._rams, gather.x, strict=True)):
            # In a column of this skew, the RAM has the row that is so far into the beat.
            offsets = [(number - each) % lanes * self._stride for each in range(lanes)]
            offset = delay(m, mux(delay(m, skew, self._to_ram - 2), offsets))
            m.d.comb += ram.read_address.eq(delay(m, first_row + offset))
            m.d.comb += word.eq(delay(m, ram.read_data, self._routing))
        m.d.comb += gather.skew.eq(delay(m, skew, self._to_gather - gather.lead))
        m.d.comb += self.o.samples.eq(gather.y)

    def _carry_flags(self, m: Module, ram: Ram, take: Value) -> None:
        """Gather each channel's flags over the rows, and store them for its page."""
        beat, channel, skew, group, page = self._into
        last_row, ends = skew.last & group.last, take & beat.last
        flags = Signal.like(ram.write_data, name="flags")
        m.d.comb += assigned(flags, self.i.payload)
        # A place for each channel, that of the present frame lowest. They rotate as frames end.
        pending = Signal(data.ArrayLayout(flags.shape().size, self._channels))
        raised = pending[0] | Value.cast(flags)
        with m.If(ends):
            m.d.sync += pending.eq(Cat(*list(pending)[1:], Mux(last_row, 0, raised)))
        _, read_channel, _, _, read_page = self._out
        m.d.comb += [
            ram.write_enable.eq(delay_valid(m, ends & last_row)),
            ram.write_address.eq(delay(m, Cat(channel.digits[0], page.digits[0]))),
            ram.write_data.eq(delay(m, raised)),
            ram.read_address.eq(delay(m, Cat(read_channel.digits[0], read_page.digits[0]))),
        ]
        stored = delay(m, ram.read_data, self.o_lead - ram.latency)
        m.d.comb += assigned(self.o, flags.shape()(Mux(self.o.last, stored, 0)))


def _in_series(m: Module, step: Value, counters: list[Counter]) -> Value:
    """Step each counter when those before it wrap. Returns the step of the last."""
    for counter in counters:
        m.d.comb += counter.step.eq(step)
        step &= counter.last
    return counters[-1].step
