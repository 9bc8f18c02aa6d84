"""The choice of a frame's exponent."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.block import Block
from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, delay_valid, enabled_register, mux
from parafft.hdl.base.sample import samples
from parafft.hdl.fabric.counter import count_of
from parafft.hdl.fabric.sizes import frame_counter, halvings
from parafft.hdl.frame.scaling import Bounds, Scaling

from .meter import PeakMeter


def scale_layout(scaling: Scaling) -> data.StructLayout:
    """A frame's exponent. With lifting, which of the drops it takes is another number."""
    drop = {"drop": range(len(scaling.drops))} if scaling.lifting else {}
    return data.StructLayout({"exponent": range(scaling.most + 1), **drop})


class FrameExponent(Block):
    """Lets frames of `beats` pass. `scaled` gives each one's `scale`, `to_scaled` after its end."""

    def __init__(self, scaling: Scaling, lanes: int, beats: int) -> None:
        self._beats = self.add("beats", frame_counter(beats, scaling.doublings))
        self._meter = self.add("meter", PeakMeter(scaling.width, lanes, scaling.bounds))
        self._sized = bool(scaling.doublings)
        # The comparisons of several lanes are too large to lie beside the rounders.
        self._routing, self._choosing = int(lanes > 1), 1 + self._sized
        self.to_scaled = self._routing + self._meter.latency + self._choosing
        self.luts = len(scaling.drops)
        beat = samples(scaling.width, lanes)
        super().__init__(beat, beat, scaled=Out(1), scale=Out(scale_layout(scaling)))

    def elaborate(self, platform: object) -> Module:
        m, meter = self.module(), self._meter
        valid = delay_valid(m, self.i_valid, self._routing)
        m.d.comb += [
            self.o.eq(self.i),
            self._beats.step.eq(valid),
            meter.x.eq(delay(m, self.i, self._routing)),
            meter.valid.eq(valid.replicate(len(self.i))),
            meter.last.eq(valid & self._beats.last),
            self.scaled.eq(delay_valid(m, meter.done, self._choosing)),
        ]
        exponent = delay(m, count_of(meter.beyond))
        if self._sized:
            exponent -= halvings(m, self.doubled)
            exponent = delay(m, Mux(exponent[-1], 0, exponent[:-1]))
        m.d.comb += self.scale.exponent.eq(exponent)
        return m


class PassMeter(Part):
    """Watches what an iterative processor writes: the load, then each pass, each up to `last`.

    `written` holds the number of the one that has last ended, 0 for the load.

    From `to_lift` cycles after that, `lift` says how often the next pass doubles its operands; for
    the unloading it is 0. `scaled` gives the frame's `scale`, `to_scaled` after the last pass.

    With `told=True` the load is measured elsewhere. A `last` with no samples stands for it, and
    `first_lift` gives the lift of the first pass.
    """

    def __init__(self, scaling: Scaling, banks: int, *, told: bool = False) -> None:
        assert scaling.lifting
        self._scaling, lifts = scaling, scaling.lifting.lifts
        self._rows = [scaling.lifting.bounds(s) for s in range(len(lifts))]
        self._bounds = sorted({*scaling.bounds, *(bounds for row in self._rows for bounds in row)})
        self._meter = self.add("meter", PeakMeter(scaling.width, banks, self._bounds))
        self.to_lift = self._meter.latency + 1
        #: The least drop that is needed, the least that is allowed, and the exponent, one a cycle.
        self._choosing = 3
        self.to_scaled = self._meter.latency + self._choosing
        self.luts = 24 + len(lifts) * max(lifts)
        watched = {"x": In(samples(scaling.width, banks)), "valid": In(banks), "last": In(1)}
        scale = {"scaled": Out(1), "scale": Out(scale_layout(scaling))}
        watched |= {"written": In(range(len(lifts) + 1)), **size_port(scaling.doublings)}
        if told:
            watched["first_lift"] = In(range(lifts[0] + 1))
        super().__init__({**watched, "lift": Out(range(max(lifts) + 1)), **scale})

    def elaborate(self, platform: object) -> Module:
        m, meter, scaling = self.module(), self._meter, self._scaling
        m.d.comb += [meter.x.eq(self.x), meter.valid.eq(self.valid), meter.last.eq(self.last)]
        lifts = [count_of(~self._beyond(row)) for row in (*self._rows, [])]
        if "first_lift" in self.signature.members:
            lifts[0] = self.first_lift
        finished = meter.done & (self.written == len(self._rows))
        m.d.comb += self.lift.eq(enabled_register(m, mux(self.written, lifts), meter.done))
        m.d.comb += self.scaled.eq(delay_valid(m, finished, self._choosing))
        # The exponent that the least of the drops would give. Each doubling takes one from it,
        # and so does each pass that a small frame leaves out.
        start = scaling.scale + scaling.drops.start
        least = Signal(range(start - sum(map(len, self._rows)), start + 1), reset_less=True)
        first = delay(m, start - halvings(m, self.doubled)) if scaling.doublings else start
        with m.If(delay_valid(m, meter.done)):
            m.d.sync += least.eq(Mux(self.written == 0, first, least) - self.lift)
        needed = delay(m, count_of(self._beyond(scaling.bounds)))
        drop = delay(m, Mux(least + needed < 0, -least, needed))
        m.d.comb += self.scale.drop.eq(delay(m, drop))
        m.d.comb += self.scale.exponent.eq(delay(m, least + drop))
        return m

    def _beyond(self, row: list[Bounds]) -> Value:
        return Cat(self._meter.beyond[self._bounds.index(bounds)] for bounds in row)
