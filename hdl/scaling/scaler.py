"""Shifts by an amount that changes from frame to frame."""

from amaranth import Cat, Module, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.arith.rounder import resized, rounded
from parafft.hdl.arith.saturator import Saturator
from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.base.sample import checked, samples
from parafft.hdl.fabric.fan_out import fan_out, fan_out_cycles
from parafft.hdl.fabric.sizes import halvings
from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import DEEP, Pipelining

#: Below a bin's last bit: the half, and a bit that is set if anything lower was. Shifts that keep
#: these two can follow each other, and the result is still rounded only once.
_STICKY = 2
#: The bits of the amount that one cycle's multiplexers take.
_DIGIT = 2


class Scaler(Part):
    """`y` is `x / 2**scaling.drops[drop]`, rounded to nearest and saturated.

    `drop` comes `lead` cycles before `x`, and `y` follows by `latency`. With block scaling the
    result is known to fit. It adds the `extra` drop of a small frame itself.
    """

    def __init__(self, scaling: Scaling, lanes: int, *, depths: Pipelining = DEEP) -> None:
        self.scaling, self._relay = scaling, depths.relay
        #: The lowest bit of each digit of `drop`. Long shifts come first, and leave fewer bits.
        self._digits = range(0, ceil_log2(len(scaling.drops)), _DIGIT)[::-1]
        whole = max(
            scaling.width - scaling.drops.start + (scaling.drops.start > 0), scaling.out_width
        )
        self._rounding = Rounding(_STICKY, scaling.out_width if scaling.block else whole, True)
        # The steps are the digits, the rounding and any saturation. The last has a register.
        steps = len(self._digits) + 1 + (self._rounding.width > scaling.out_width)
        registered = [(steps - 1 - n) % depths.steps == 0 for n in range(steps)]
        self._behind = registered[: len(self._digits)]
        self._depths = depths.open(not registered[len(self._digits)])
        self._saturators = [
            self.add(
                f"saturator{n}", Saturator(self._rounding.width, scaling.out_width, depths=depths)
            )
            for n in range(lanes)
        ]
        self._extra = any(scaling.extra) and not scaling.lifting
        self.lead = self._extra + fan_out_cycles(2 * lanes, depths.relay)
        self.latency = sum(self._behind) + self._rounding.latency(self._depths)
        self.latency += self._saturators[0].latency
        shifting = ceil_log2(len(scaling.drops)) * (self._rounding.width + 2 * _STICKY)
        self.luts = 2 * lanes * (shifting + self._rounding.luts)
        x, y = samples(scaling.width, lanes), data.ArrayLayout(checked(scaling.out_width), lanes)
        size = size_port(scaling.doublings * self._extra)
        super().__init__({"drop": In(range(len(scaling.drops))), "x": In(x), "y": Out(y), **size})

    def elaborate(self, platform: object) -> Module:
        m, first = self.module(), self.scaling.drops.start - _STICKY
        parts = [_to_odd(part, first) for x in self.x for part in (x.re, x.im)]
        drop, lead = self.drop, self.lead - self._extra
        if self._extra:
            extra = delay(m, mux(halvings(m, self.doubled), self.scaling.extra))
            drop = delay(m, (drop + extra)[: len(drop)])
        for low, cycles in zip(self._digits, self._behind, strict=True):
            amounts = range(0, len(self.scaling.drops), 1 << low)[: 1 << _DIGIT]
            digits = fan_out(m, drop[low : low + _DIGIT], len(parts), lead, relay=self._relay)
            lead += cycles
            parts = [
                delay(m, mux(digit, [_to_odd(part, amount) for amount in amounts]), cycles)
                for digit, part in zip(digits, parts, strict=True)
            ]
        results = iter([rounded(m, part, self._rounding, self._depths) for part in parts])
        for saturator, y in zip(self._saturators, self.y, strict=True):
            m.d.comb += [saturator.x.re.eq(next(results)), saturator.x.im.eq(next(results))]
            m.d.comb += y.eq(saturator.y)
        return m


class Lifter(Part):
    """`y` is `x * 2**lift`, which is known to fit, `latency` cycles later.

    `lift` is `most` at the most, and comes `lead` cycles before `x`.
    """

    lead = latency = 1

    def __init__(self, width: int, count: int, most: int) -> None:
        self._most, beat = most, samples(width, count)
        self.luts = most * beat.size
        super().__init__({"lift": In(range(most + 1)), "x": In(beat), "y": Out(beat)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for x, y, lift in zip(
            self.x, self.y, fan_out(m, self.lift, len(self.x), self.lead), strict=True
        ):
            for part in ("re", "im"):
                options = [x[part].shift_left(n)[: len(x[part])] for n in range(self._most + 1)]
                m.d.comb += y[part].eq(delay(m, mux(lift, options), self.latency))
        return m


def _to_odd(value: Value, drop: int) -> Value:
    """`value / 2**drop`, rounded to odd, with no register."""
    if drop <= 0:
        return value.shift_left(-drop)
    value = resized(value, max(len(value), drop + 2))
    return Cat(value[: drop + 1].any(), value[drop + 1 :]).as_signed()
