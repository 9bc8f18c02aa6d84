"""The filters of a polyphase synthesis bank."""

from amaranth import Cat, Const, Module, signed
from amaranth.lib import data

from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.counter import Counter, at_most
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.ir.chain import Weighting
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .counters import Rotation, until
from .folded_table import roms
from .running_sum import RunningSum
from .step import Step, flat_parts, layout_of
from .weighted_sums import weighted_sums


class Synthesizer(Step):
    """Computes `y[m·H + n] += g[n] · frame_m[(n + m·H) mod N]`, for `n < taps·N`.

    Sample `i` of every frame only reaches outputs whose index is `i mod N`. So each `i` has a
    transposed FIR filter of its own, with `taps` running sums. In frame `m` it meets the
    coefficients `g[t·N + j]`, where `j = (i - m·H) mod N`. If `j < H`, its lowest sum is then
    complete, and in the next frame the sums move down by one tap.

    The output has the lowest sum of every `i`. A later component picks the `H` complete ones.
    Each product is rounded, and the sums are exact. The ports are those of `Step`.

    Parameters
    ----------
    beat
        The layout of the input payload.
    weighting
        The filter `g` and its rounding. The rounding's width must hold a whole sum.
    hop
        `H`, in beats.
    channels
        The channels whose frames take turns. Each has its own sums.
    depths
        The pipeline depths.
    slow
        Whether it is for a `SlowSegment`, and so has one multiplier in all.
    """

    def __init__(
        self,
        beat: data.StructLayout,
        weighting: Weighting,
        hop: int,
        channels: int = 1,
        *,
        depths: Pipelining = DEEP,
        slow: bool = False,
    ) -> None:
        self.slow, self._routing = slow, depths.routing
        samples, taps, width = layout_of(beat), weighting.taps, weighting.rounding.width
        is_complex = isinstance(samples.elem_shape, data.StructLayout)
        self._parts = 2 if is_complex else 1
        self._beats, self._hop = weighting.size // samples.length, hop
        beats, words = self._beats, samples.length * self._parts
        self._beat = self.add("beat", Counter(beats))
        self._channel = self.add("channel", Counter(channels))
        self._phase = self.add("phase", Rotation(beats, -hop % beats, channels=channels))
        rows = weighting.table().reshape(taps, beats, -1).swapaxes(0, 1).reshape(beats, -1)
        tables = roms(rows, weighting.fraction + 2)
        self._roms = [self.add(f"rom{n}", rom) for n, rom in enumerate(tables)]
        products = weighted_sums(weighting, 1, [False] * (taps * words), depths, slow=slow)
        self._products = self.add("products", products)
        total = RunningSum(taps * words, width, channels * beats, stride=words, depths=depths)
        self._total = self.add("total", total)
        self._to_address = depths.routing * fan_out_cycles(len(tables))
        # One more register lies on the route from the ROMs.
        self.lead = self._to_address + Rom.latency + depths.routing
        self.latency = products.latency + total.latency
        word = sample(width) if is_complex else signed(width)
        super().__init__(beat, data.ArrayLayout(word, samples.length))

    def elaborate(self, platform: object) -> Module:
        m, beat, phase, total = self.module(), self._beat, self._phase, self._total
        channel, wait = self._channel, self.lead + self._products.latency - total.lead
        # Just those samples whose `j` is now `N - H` or more had `j < H` in the frame before.
        staying = self._beats - self._hop
        moves = ~at_most(phase.place, staying - 1) if staying else Const(1)
        m.d.comb += [
            beat.step.eq(self.i_valid),
            channel.step.eq(self.i_valid & beat.last),
            phase.step.eq(self.i_valid),
            phase.last.eq(beat.last),
            total.step.eq(delay_valid(m, self.i_valid, wait)),
            total.clear.eq(delay(m, until(m, channel.step & channel.last), wait)),
            total.advance.eq(delay(m, moves, wait)),
        ]
        addresses = fan_out(m, phase.place, len(self._roms), self._to_address)
        m.d.comb += [rom.address.eq(a) for rom, a in zip(self._roms, addresses, strict=True)]
        weights = [delay(m, word, self._routing) for rom in self._roms for word in rom.data]
        x = flat_parts(self.i.samples)
        terms = range(len(total.x))
        m.d.comb += [
            self._products.valid.eq(delay_valid(m, self.i_valid, self.lead)),
            self._products.x.eq(Cat(x[n % len(x)] for n in terms)),
            self._products.w.eq(Cat(weights[n // self._parts] for n in terms)),
            total.x.eq(self._products.y),
        ]
        m.d.comb += self.o.samples.eq(total.y[: len(x)])
        self.pass_on(m)
        return m
