"""Tables of coefficients that are read a beat at a time: a fixed one, and a loadable one."""

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, wired
from parafft.hdl.base.registers import delay, delay_valid, enabled_register
from parafft.hdl.base.streams import stream_of
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.lookup import Lookup
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.frame.ports import table_port
from parafft.hdl.ir.chain import Table
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import at
from .folded_table import FoldedTable
from .step import flat_parts


def _ports(table: Table, lanes: int) -> dict[str, wiring.Member]:
    words = data.ArrayLayout(data.ArrayLayout(signed(table.width), table.parts), lanes)
    return {"step": In(1), "words": Out(words), "edge": Out(signed(table.width))}


class FixedTable(Part):
    """Outputs a table cyclically, in the order of the stream. A uniform table takes no ROM.

    Parameters
    ----------
    table
        The coefficients.
    lanes
        The coefficients in a beat.
    depths
        The pipeline depths.

    Ports
    -----
    step
        Requests the next beat.
    words
        For each lane, the real and any imaginary part of its coefficient, `latency` cycles later.
    edge
        The table's `edge`, or 0.
    """

    def __init__(self, table: Table, lanes: int, depths: Pipelining = DEEP) -> None:
        self._edge, rows = table.edge or 0, table.in_stream_order().reshape(-1, lanes * table.parts)
        self._first_row, self._rom = rows[0].tolist(), None
        if (rows != rows[0]).any():
            self._rom = self.add("rom", FoldedTable(rows, table.width, depths=depths))
        self.latency = self._rom.latency if self._rom else 0
        super().__init__(_ports(table, lanes))

    def elaborate(self, platform: object) -> Module:
        m, words = self.module(), [word for lane in self.words for word in lane]
        m.d.comb += self.edge.eq(self._edge)
        if self._rom:
            m.d.comb += self._rom.step.eq(self.step)
        m.d.comb += wired(words, self._rom.words if self._rom else self._first_row)
        return m


class LoadedTable(Part):
    """A `FixedTable` that a stream can replace while frames pass. A reset brings it back.

    There are two banks. A new table is written into the idle one, and the banks swap between two
    rounds of the channels' frames, so no frame sees a mixture. The stream waits for that swap. A
    table whose `last` comes early or late is dropped whole.

    Parameters
    ----------
    table, lanes, depths
        As in `FixedTable`.
    channels
        The channels whose frames take turns.

    Ports
    -----
    step, words, edge
        As in `FixedTable`.
    table
        A stream with one coefficient a beat, in natural order, and `last` on the final one. Each
        real or imaginary part is limited to `±table.one` on its way in.
    """

    #: The cycles from a handshake or a `step` to the RAMs' address, which is the same for both.
    _TO_ADDRESS = Lookup.latency

    def __init__(
        self, table: Table, lanes: int, channels: int = 1, depths: Pipelining = DEEP
    ) -> None:
        self._table = table
        self._port = table_port(table)
        beats = table.size // lanes
        self._default = self.add("default", FixedTable(table, lanes, depths))
        beat_of, lane_of = divmod(np.argsort(table.order), lanes)
        # A lookup needs a modulus of 2 or more.
        self._places = [
            self.add(name, Lookup(places, max(2, modulus)))
            for name, places, modulus in (("beat_of", beat_of, beats), ("lane_of", lane_of, lanes))
        ]
        word = data.ArrayLayout(signed(table.width), table.parts)
        self._rams = [
            self.add(f"lane{lane}", Ram(word, 2 * beats, latency=depths.ram))
            for lane in range(lanes)
        ]
        self._beat = self.add("beat", Counter(beats))
        self._round = self.add("round", Counter(channels * beats))
        self._to_data = self._TO_ADDRESS + depths.ram
        self.latency = max(self._to_data, self._default.latency) + 1
        self.luts = (lanes + 2) * table.parts * table.width + 3 * table.size.bit_length()
        super().__init__(_ports(table, lanes) | {"table": In(stream_of(self._port))})

    def elaborate(self, platform: object) -> Module:
        m, default = self.module(), self._default
        #: The bank that is read, whether any table has been loaded, and whether a new one waits.
        bank = Signal()
        loaded = Signal()
        waiting = Signal()
        m.d.comb += [each.step.eq(self.step) for each in (default, self._beat, self._round)]
        m.d.comb += self.table.ready.eq(~waiting)
        with m.If(waiting & at(m, self._round, 0)):
            m.d.sync += [bank.eq(~bank), loaded.eq(1), waiting.eq(0)]
        complete, edges = self._load(m, ~bank)
        with m.If(complete):
            m.d.sync += waiting.eq(1)

        # A swap in the cycle of a round's first step holds for that step, so `bank` is read later.
        address = delay(m, Cat(bank, delay(m, self._beat.digits[0])), self._TO_ADDRESS - 1)
        m.d.comb += [ram.read_address.eq(address) for ram in self._rams]
        stored = Cat(*(ram.read_data for ram in self._rams), self._edge(m, address[0], edges))
        stored = delay(m, stored, self.latency - 1 - self._to_data)
        fixed = delay(m, Cat(default.words, default.edge), self.latency - 1 - default.latency)
        chosen = Mux(delay(m, loaded, self.latency - 2), stored, fixed)
        m.d.comb += Cat(self.words, self.edge).eq(delay(m, chosen))
        return m

    def _edge(self, m: Module, bank: Value, edges: list[Value]) -> Value:
        """That of the `bank`, with the timing of a RAM."""
        return delay(m, Mux(bank, edges[1], edges[0]), self._rams[0].latency)

    def _load(self, m: Module, bank: Value) -> tuple[Value, list[Value]]:
        """Write the stream into this bank. Returns the end of a whole table, and both edges."""
        table, stream, length = self._table, self.table, self._port.beats
        take = stream.valid & stream.ready
        # The count stops one past the table's end, so that a table that is too long is noticed.
        count = Signal(range(length + 1))
        with m.If(take):
            m.d.sync += count.eq(Mux(stream.p.last, 0, count + (count != length)))
        m.d.comb += [lookup.position.eq(count) for lookup in self._places]
        beat, lane = (lookup.word for lookup in self._places)
        parts = (self._limited(m, part) for part in flat_parts(stream.p.samples))
        word, bank = delay(m, Cat(parts), self._TO_ADDRESS - 1), delay(m, bank, self._TO_ADDRESS)
        writes, writes_edge = (
            delay_valid(m, take & place, self._TO_ADDRESS)
            for place in (count < table.size, count == table.size)
        )
        for number, ram in enumerate(self._rams):
            m.d.comb += [
                ram.write_enable.eq(writes & (lane == number)),
                ram.write_address.eq(Cat(bank, beat)),
                ram.write_data.eq(word),
            ]
        edges = [
            enabled_register(m, word[: table.width], writes_edge & (bank == n)) for n in (0, 1)
        ]
        return take & stream.p.last & (count == length - 1), edges

    def _limited(self, m: Module, part: Value) -> Value:
        """A real or imaginary part a cycle later, limited to `±one`. Its two top bits tell."""
        one = self._table.one
        return delay(m, Mux(part[-1] ^ part[-2], Mux(part[-1], -one, one), part)[: len(part)])
