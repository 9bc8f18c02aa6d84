"""A delay of one frame, whose input may depend on its output."""

from amaranth import Module
from amaranth.hdl import ShapeLike
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, shift_register
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.storage import Storage

#: A shorter frame goes through a shift register.
SHORTEST_RAM = 8


class FrameDelay(Part):
    """`lead` cycles after each `step`, `earlier` is the `later` of `beats` steps before.

    `later` follows `earlier` by `turnaround` cycles: as many as were asked for, or none if the
    frame is too short for a RAM. What the first frame gives is undefined.
    """

    def __init__(self, shape: ShapeLike, lanes: int, beats: int, turnaround: int) -> None:
        self._beats, self._ram = beats, None
        self.lead, self.turnaround = fan_out_cycles(lanes), 0
        if beats >= SHORTEST_RAM:
            storage = Storage(shape, beats, lanes, write_lead=self.lead, read_lead=self.lead)
            self._ram = self.add("address", Counter(beats)), self.add("storage", storage)
            self.lead, self.turnaround = storage.latency, turnaround
            assert storage.latency - storage.read_lead + turnaround < beats
        beat = data.ArrayLayout(shape, lanes)
        super().__init__({"step": In(1), "earlier": Out(beat), "later": In(beat)})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        if self._ram:
            counter, storage = self._ram
            wait = self.lead + self.turnaround - storage.write_lead
            m.d.comb += [
                counter.step.eq(self.step),
                storage.read_address.eq(counter.digits[0]),
                self.earlier.eq(storage.read_data),
                storage.write_enable.eq(delay(m, self.step, wait)),
                storage.write_address.eq(delay(m, counter.digits[0], wait)),
                storage.write_data.eq(self.later),
            ]
            return m
        enables = fan_out(m, self.step, len(self.later), self.lead)
        for word, earlier, enable in zip(self.later, self.earlier, enables, strict=True):
            m.d.comb += earlier.eq(shift_register(m, word, [enable] * self._beats)[-1])
        return m
