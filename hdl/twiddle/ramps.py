"""A twiddle's exponents as ramps, whose starts and slopes are a few gates of a counter."""

from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part
from parafft.hdl.fabric.affine_counter import modular_sum
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.operations import Twiddle
from parafft.hdl.ir.roots import Integers

#: Starts and slopes that take more LUTs than this are better computed by adders.
MOST_LUTS = 100


@dataclass(frozen=True)
class Gate:
    """A function of some `inputs`, the bits of a count. Bit `n` of `table` is its value for `n`."""

    inputs: tuple[int, ...]
    table: int

    @property
    def luts(self) -> int:
        return (len(self.inputs) > 1) << max(0, len(self.inputs) - 4)

    def of(self, count: Value) -> Value:
        table = Const(self.table, 1 << len(self.inputs))
        return (table >> Cat(count[n] for n in self.inputs))[0] if self.inputs else table


@dataclass(frozen=True, eq=False)
class Ramps:
    """One period of `exponents`, modulo `order`, which rise evenly for `length` places at a time.

    `starts` and `slopes` have a gate for each bit, on the number of the ramp.
    """

    order: int
    exponents: Integers
    length: int
    starts: tuple[Gate, ...]
    slopes: tuple[Gate, ...]

    @property
    def luts(self) -> int:
        return sum(gate.luts for gate in self.starts + self.slopes)

    def at(self, place: int) -> int:
        """The exponent at a place of any period."""
        return int(self.exponents[place % len(self.exponents)])


@lru_cache(maxsize=256)
def ramps_of(twiddle: Twiddle) -> Ramps | None:
    """The cheapest way to see its exponents, as powers of its set's root, if any is cheap."""
    order, found = twiddle.root_set.order, []
    exponents = twiddle.exponents() // (twiddle.order // order)
    for digit in range(len(twiddle.radices) + 1):
        rows = exponents.reshape(-1, length := prod(twiddle.radices[digit:]))
        starts, slopes = rows[:, 0], (rows[:, 1 % length] - rows[:, 0]) % order
        if np.array_equal((starts[:, None] + slopes[:, None] * np.arange(length)) % order, rows):
            gates = _gates(starts, ceil_log2(order)), _gates(slopes, ceil_log2(order))
            found.append(Ramps(order, exponents, length, *gates))
    best = min(found, key=lambda ramps: ramps.luts)
    return best if best.luts <= MOST_LUTS else None


def _gates(words: Integers, width: int) -> tuple[Gate, ...]:
    """Each bit of `words[count]`, from only those bits of the count on which it depends."""
    count_bits, gates = ceil_log2(len(words)), []
    words = np.resize(words, 1 << count_bits)
    for bit in range(width):
        values, inputs = (words >> bit & 1).astype(np.uint8), []
        for n in reversed(range(count_bits)):
            halves = values.reshape(-1, 2, 1 << n)
            if np.array_equal(halves[:, 0], halves[:, 1]):
                values = halves[:, 0].ravel()
            else:
                inputs.append(n)
        table = int.from_bytes(np.packbits(values, bitorder="little").tobytes(), "little")
        gates.append(Gate(tuple(reversed(inputs)), table))
    return tuple(gates)


class RampGenerator(Part):
    """`exponent` is that of the place `ahead` after a reset, and each `step` moves it on by one."""

    def __init__(self, ramps: Ramps, ahead: int) -> None:
        self._ramps, self._ahead, bits = ramps, ahead, ceil_log2(ramps.order)
        adder = 0 if ramps.length == 1 else 2 if is_power_of_two(ramps.order) else 4
        self.luts = ramps.luts + adder * bits + 1.5 * ceil_log2(len(ramps.exponents))
        exponent = Out(range(ramps.order), init=ramps.at(ahead))
        super().__init__({"step": In(1), "exponent": exponent})

    def elaborate(self, platform: object) -> Module:
        m, ramps = Module(), self._ramps
        count, (ramp, done) = (
            len(ramps.exponents) // ramps.length,
            divmod(self._ahead, ramps.length),
        )
        coming = Signal(range(count), init=(ramp + 1) % count)
        place = Signal(range(ramps.length), init=done)
        last = Signal(init=done == ramps.length - 1)
        first = ramp * ramps.length
        rise = (ramps.at(first + 1 % ramps.length) - ramps.at(first)) % ramps.order
        slope = Signal(range(ramps.order), init=rise)
        with m.If(self.step):
            if ramps.length > 1:
                m.d.sync += place.eq(_following(place, ramps.length, last))
                m.d.sync += last.eq(place == ramps.length - 2)
            with m.If(last):
                m.d.sync += [
                    self.exponent.eq(Cat(gate.of(coming) for gate in ramps.starts)),
                    slope.eq(Cat(gate.of(coming) for gate in ramps.slopes)),
                    coming.eq(_following(coming, count, coming == count - 1)),
                ]
            with m.Else():
                m.d.sync += self.exponent.eq(modular_sum(self.exponent, slope, ramps.order))
        return m


def _following(count: Value, modulus: int, last: Value) -> Value:
    return count + 1 if is_power_of_two(modulus) else Mux(last, 0, count + 1)
