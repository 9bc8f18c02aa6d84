"""Block scaling in the serial engine."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay_valid, enabled_register
from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.scaling.exponent import PassMeter

from .memory import FrameMemory


class MemoryMeter(Part):
    """Watches all that is written to one `FrameMemory`, and keeps its frame's block exponent.

    Ports
    -----
    stored
        The memory's port of that name.
    loaded, drained
        Pulses when the frame has been loaded, and when the pass `stage` has been written.
    lift
        The left shift of the next pass, from `to_lift` cycles after either pulse.
    scale
        The frame's exponent and last shift, from `to_scale` cycles after its last pass.
    """

    def __init__(self, scaling: Scaling, memory: FrameMemory) -> None:
        self._meter = meter = self.add("meter", PassMeter(scaling, 1))
        self._to_stored = memory.to_stored
        self.to_lift = memory.to_stored + meter.to_lift
        self.to_scale = memory.to_stored + meter.to_scaled + 1
        self.luts = 2 * len(meter.written)
        ends = {"loaded": In(1), "drained": In(1), "stage": In(meter.written.shape())}
        results = {"lift": Out(meter.lift.shape()), "scale": Out(meter.scale.shape())}
        super().__init__({"stored": In(memory.stored.shape()), **ends, **results})

    def elaborate(self, platform: object) -> Module:
        m, meter, ended = self.module(), self._meter, self.loaded | self.drained
        written = enabled_register(m, Mux(self.loaded, 0, self.stage + 1), ended)
        # A write from before a reset may still be on its way. It belongs to no frame.
        awake = Signal()
        m.d.sync += awake.eq(1)
        m.d.comb += [
            meter.x[0].re.eq(self.stored.word),
            meter.valid.eq(self.stored.enable & awake),
            meter.last.eq(delay_valid(m, ended, self._to_stored)),
            meter.written.eq(written),
            self.lift.eq(meter.lift),
            self.scale.eq(enabled_register(m, meter.scale, meter.scaled)),
        ]
        return m
