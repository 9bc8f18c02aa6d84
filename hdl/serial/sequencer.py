"""The order of the serial engine's butterflies."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.fabric.sizes import halvings
from parafft.hdl.ir.passes import Passes

from .addresses import oriented, unused_bits
from .rhythm import SLOTS, Rhythm, Taps


class SerialSequencer(Part):
    """Goes through the butterflies of each pass, and lets the pipeline drain between passes.

    It takes the butterflies in the order in which their twiddle's exponent rises evenly: by rising
    position in DIF, and with the position's bits reversed in DIT. The exponent is then a sum, which
    has wrapped to 0 at the end of each pass.

    Parameters
    ----------
    passes, pace
        What to do, and the cycles of a slot. See `Rhythm` for times and `phase`.
    to_exponent
        The time from which `exponent` holds a butterfly's value.
    to_written
        The time of a butterfly's last write.
    pause
        The cycles that must pass between `start` or `drained` and the next pass's first read.

    Ports
    -----
    start
        A pulse that starts the first pass.
    valid, position
        For one period: whether there is a butterfly, and the position of its upper sample.
    along
        The one bit in which the position of its lower sample differs.
    stage
        The number of the pass in the plan. A smaller frame leaves out the plan's first passes.
    drained, done
        A pulse when a pass has been written, and one a cycle later if that pass was the last.

    Attributes
    ----------
    pass_cycles
        The cycles from `start` or `drained` to the next `drained`, at the largest size.
    """

    def __init__(
        self, passes: Passes, pace: int, *, to_exponent: int, to_written: int, pause: int
    ) -> None:
        self._passes, self._pace, self._to_exponent = passes, pace, to_exponent
        self._pause, period = max(1, pause), SLOTS * pace
        # The phase runs on from pass to pass, so the gap between them is whole periods.
        soonest = to_written + pace
        self._to_drained = soonest + (-1 - self._pause - soonest) % period
        self.pass_cycles = self._pause + 1 + (passes.points // 2 - 1) * period + self._to_drained
        bits = len(passes.stages)
        self.luts = 20 + 4 * bits
        butterfly = {"valid": Out(1), "position": Out(bits), "along": Out(bits)}
        butterfly |= {"phase": Out(range(period)), "exponent": Out(bits - 1)}
        progress = {"start": In(1), "stage": Out(range(bits)), "drained": Out(1), "done": Out(1)}
        super().__init__({**butterfly, **progress, **size_port(passes.doublings)})

    def elaborate(self, platform: object) -> Module:
        m, rhythm = Module(), Rhythm(self.phase, self._pace)
        final, bits = self.stage == len(self.along) - 1, len(self.along)
        first = halvings(m, self.doubled) if self._passes.doublings else 0
        with m.If(self.start):
            m.d.sync += [self.along.eq(1 << bits - 1), self.stage.eq(first)]
        with m.Elif(self.drained):
            m.d.sync += [self.along.eq(self.along >> 1), self.stage.eq(self.stage + 1)]
        m.d.sync += self.phase.eq(Mux(self.start, -self._pause % rhythm.period, self.phase + 1))
        m.d.sync += self.done.eq(self.drained & final)

        begin = delay_valid(m, self.start | self.drained & ~final, self._pause)
        last = self._count(m, rhythm, begin)
        ending = Signal()
        with m.If(rhythm.at(-1)):
            m.d.sync += [self.valid.eq(begin | self.valid & ~last), ending.eq(self.valid & last)]
        soon = self._to_drained - 1
        endings = Taps(m, rhythm, ending, rhythm.period, valid=True)
        m.d.sync += self.drained.eq(endings.at(soon) & rhythm.at(soon))
        self._accumulate(m, rhythm)
        return m

    def _count(self, m: Module, rhythm: Rhythm, begin: Value) -> Value:
        """Drive `position`. Return whether it is the pass's last, from a period's second cycle on.

        The bits that do not count are kept at 1, so that the carry passes through them.
        """
        backwards, bits = not self._passes.dif, len(self.along)
        fixed = oriented(self.along | unused_bits(self, bits), backwards=backwards)
        count = Signal(bits, reset_less=True)
        with m.If(rhythm.at(-1)):
            m.d.sync += count.eq(Mux(begin, 0, count + 1) | fixed)
        m.d.comb += self.position.eq(oriented(count, backwards=backwards))
        return delay(m, count.all())

    def _accumulate(self, m: Module, rhythm: Rhythm) -> None:
        """Drive `exponent`. In DIF its step doubles from pass to pass, and in DIT it halves."""
        step = oriented(self.along, backwards=self._passes.dif)
        if self._passes.dif and self._passes.doublings:
            step = delay(m, (1 << self.stage)[: len(step)])
        time = self._to_exponent + rhythm.period - 1
        with m.If(Taps(m, rhythm, self.valid, valid=True).at(time) & rhythm.at(time)):
            m.d.sync += self.exponent.eq(self.exponent + step)
