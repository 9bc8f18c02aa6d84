"""A delay line of one frame, which can be part of a feedback loop."""

from amaranth import Module
from amaranth.hdl import ShapeLike
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, shift_register
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.ir.pipelining import DEEP, Pipelining

#: A frame of fewer beats is delayed in a shift register instead of a RAM.
SHORTEST_RAM = 8


class FrameDelay(Part):
    """Delays beats by one frame. Each beat is read before it is replaced, as an accumulator needs.

    Parameters
    ----------
    shape, lanes
        The shape of a word, and the words in a beat.
    beats
        The length of the delay, in steps.
    turnaround
        The cycles that the user would like to have for computing `later` from `earlier`.
    depths
        The pipeline depths.

    Ports
    -----
    step
        Early valid: advances the delay line by one beat.
    earlier
        Output, `lead` cycles after `step`: what `later` was `beats` steps before. It is undefined
        during the first frame.
    later
        Input, `turnaround` cycles after `earlier`: the beat to store.

    Attributes
    ----------
    lead
        The cycles from `step` to `earlier`.
    turnaround
        The cycles granted: as many as requested with a RAM, and 0 with a shift register.
    """

    def __init__(
        self, shape: ShapeLike, lanes: int, beats: int, turnaround: int, depths: Pipelining = DEEP
    ) -> None:
        self._beats, self._ram = beats, None
        self.lead, self.turnaround = fan_out_cycles(lanes), 0
        if beats >= max(SHORTEST_RAM, depths.ram + turnaround + 1):
            lead = depths.routing * self.lead
            storage = Storage(
                shape, beats, lanes, write_lead=lead, read_lead=lead, latency=depths.ram
            )
            self._ram = self.add("address", Counter(beats)), self.add("storage", storage)
            self.lead, self.turnaround = storage.latency, turnaround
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
