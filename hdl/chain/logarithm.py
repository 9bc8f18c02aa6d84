"""The conversion of powers to decibels."""

from amaranth import Cat, Const, Module, Mux, Value, unsigned
from amaranth.lib import data
from amaranth.utils import ceil_log2

from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.ir.chain import DB_MANTISSA, decibel_width, mantissa_decibels, octave_decibels
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .step import Step, bits_of, layout_of

#: The longest shift whose test for zero fits in the same cycle as the shift itself.
QUICK_SHIFT = 2


class Logarithm(Step):
    """Computes `10·log10(x)` of each unsigned power `x`.

    A normalizer writes `x` as `2**e · (1 + f)`. One ROM holds the decibels of `2**e`, another those
    of `1 + f` for the top `DB_MANTISSA` bits of `f`, and the two are added. The result is unsigned,
    with `DB_FRACTION` fraction bits. A power of 0 gives 0 dB, as a power of 1 does.

    The ports are those of `Step`. The latency is up to two cycles for each stage of the
    normalizer, plus the ROMs' latency and one or two cycles to add.

    Parameters
    ----------
    beat
        The layout of the input payload.
    depths
        The pipeline depths.
    slow
        Whether it is for a `SlowSegment`. Its input then stays, so no delays need to be matched.
    """

    memoryless = True

    def __init__(
        self, beat: data.StructLayout, *, depths: Pipelining = DEEP, slow: bool = False
    ) -> None:
        self.slow = self.holds = slow
        width, lanes = bits_of(layout_of(beat)), layout_of(beat).length
        self._shifts = [1 << n for n in reversed(range(ceil_log2(width)))]
        # Addressed by the count of leading zeros. A power of 0 has the largest count, and reads 0.
        octaves = octave_decibels(width)[::-1].tolist() + [0] * ((1 << len(self._shifts)) - width)
        mantissas, bits = mantissa_decibels().tolist(), decibel_width(width)
        self._lanes = [
            (
                self.add(f"octave{n}", Rom(bits, octaves, latency=depths.ram)),
                self.add(
                    f"mantissa{n}", Rom(max(mantissas).bit_length(), mantissas, latency=depths.ram)
                ),
            )
            for n in range(lanes)
        ]
        #: For each stage of the normalizer, the registers behind its test for zero and its shift.
        self._cycles = [_cycles(shift, depths) for shift in self._shifts]
        self._routing = depths.routing
        self.latency = sum(map(sum, self._cycles)) + depths.ram + depths.routing + 1
        self.luts = lanes * (1.4 * width + DB_MANTISSA * len(self._shifts) + bits)
        super().__init__(beat, data.ArrayLayout(unsigned(bits), lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        for x, y, (octave, mantissa) in zip(
            self.i.samples, self.o.samples, self._lanes, strict=True
        ):
            zeros, word = self._normalized(m, x)
            m.d.comb += [octave.address.eq(zeros), mantissa.address.eq(word[:-1])]
            whole, fraction = (delay(m, rom.data, self._routing) for rom in (octave, mantissa))
            m.d.comb += y.eq(delay(m, whole + fraction))
        self.pass_on(m)
        return m

    def _normalized(self, m: Module, word: Value) -> tuple[Value, Value]:
        """Return the count of leading zeros, and the leading one with the mantissa bits below it.

        This is a binary search. Each stage shifts left if the top `shift` bits are zero, and keeps
        only the bits that later stages can still need.
        """
        zeros: Value = Const(0, 0)
        word = Cat(Const(0, self._shifts[0] + DB_MANTISSA), word)
        for shift, (testing, shifting) in zip(self._shifts, self._cycles, strict=True):
            kept, empty = shift + DB_MANTISSA, delay(m, ~word[-shift:].any(), testing)
            if not self.slow:
                word, zeros = delay(m, word, testing), delay(m, zeros, testing + shifting)
            word = delay(m, Mux(empty, word[-kept - shift : -shift], word[-kept:]), shifting)
            zeros = Cat(delay(m, empty, shifting), zeros)
        return zeros, word


def _cycles(shift: int, depths: Pipelining) -> tuple[int, int]:
    """The registers behind the test for zero of the stage that shifts so far, and behind its shift.

    Each of the two is a step of logic. With four steps in a cycle, two stages share one.
    """
    testing = int(shift > QUICK_SHIFT and depths.relay > 0)
    return testing, int(depths.steps < 4 or shift.bit_length() % 2 == 1)
