"""A window's coefficients, for frames that set their own size."""

from collections.abc import Callable

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.base.streams import layout_of
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.frame.ports import Field
from parafft.hdl.ir.roots import Integers

from .folded_table import roms


class SizedTable(Part):
    """For each `step`, `latency` cycles later, `words` holds the window on each of the `lanes`.

    A frame's size is the `log2_size` of its first step, as the `field` limits it, and two beats at
    least. A frame of half the size has every second value, and the `order` of its own size. The
    table for `B` beats starts at address `B`.

    If frames are `prefixed`, `fields` has a `prefix` too, and its beats count for nothing.
    """

    def __init__(
        self,
        window: Integers,
        order: Callable[[int], Integers],
        lanes: int,
        width: int,
        field: Field,
        *,
        prefixed: bool = False,
    ) -> None:
        self._field, self._lanes, self._prefixed = field, lanes, prefixed
        rows = np.zeros((2 * len(window) // lanes, lanes), np.int64)
        for bits in range(field.least, field.most + 1):
            beats = (1 << bits) // lanes
            values = window[:: len(window) >> bits][order(1 << bits)]
            rows[beats : 2 * beats] = values.reshape(beats, lanes)
        self._roms = [self.add(f"rom{n}", rom) for n, rom in enumerate(roms(rows, width))]
        self._to_address = fan_out_cycles(len(self._roms))
        #: A cycle to decode the size, and one to hold a prefix against it.
        self._to_counter = 1 + prefixed
        # The counter, and a register behind the ROMs.
        self.latency = self._to_counter + 1 + self._to_address + Rom.latency + 1
        self.luts = (4 + 4 * prefixed) * len(rows).bit_length()
        fields = layout_of([field, *[Field("prefix", len(window) - 1)] * prefixed])
        words = data.ArrayLayout(signed(width), lanes)
        super().__init__({"step": In(1), "fields": In(fields), "words": Out(words)})

    def elaborate(self, platform: object) -> Module:
        m, field = self.module(), self._field
        address = Signal.like(self._roms[0].address, reset_less=True)
        values = range(1 << field.bits)
        beats = [(1 << int(field.nearest(value))) // self._lanes for value in values]
        decoded = delay(m, mux(self.fields.log2_size, beats))
        asked, step = (
            delay(m, decoded, self._to_counter - 1),
            delay_valid(m, self.step, self._to_counter),
        )
        # The bits below a frame's leading one count its beats, and are all high in its last.
        first, above = Signal(init=1), Signal.like(address, reset_less=True)
        if self._prefixed:
            step &= ~self._waits(m, decoded, step, first)
        with m.If(step):
            m.d.sync += address.eq(Mux(first, asked, address + 1))
            m.d.sync += first.eq(~first & (address | above | 1).all())
            with m.If(first):
                m.d.sync += above.eq(Cat(asked[: n + 1].any() for n in range(len(above))))
        copies = fan_out(m, address, len(self._roms), self._to_address)
        m.d.comb += [rom.address.eq(copy) for rom, copy in zip(self._roms, copies, strict=True)]
        m.d.comb += self.words.eq(delay(m, Cat(rom.data for rom in self._roms)))
        return m

    def _waits(self, m: Module, beats: Value, step: Value, first: Value) -> Value:
        """High for as many steps behind the first as the prefix has beats. It is under `beats`."""
        wanted = delay(m, self.fields.prefix[exact_log2(self._lanes) :])
        most = Cat(beats[n + 1 :].any() for n in range(len(wanted)))
        prefix = delay(m, Mux((wanted & ~most).any(), most, wanted))
        # One less than what is left of the prefix, so that its sign tells that it has ended.
        left = Signal(signed(len(wanted) + 1), init=-1)
        with m.If(step & (first | ~left[-1])):
            m.d.sync += left.eq(Mux(first, prefix, left) - 1)
        return ~left[-1]
