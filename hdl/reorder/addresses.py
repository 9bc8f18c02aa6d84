"""The addresses that put bins in order, with no two of a beat in one bank."""

from math import gcd
from typing import NamedTuple

import numpy as np
from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.barrel_shifter import Rotation, rotation
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.fan_out import Replica, fan_out, replicated
from parafft.hdl.fabric.lookup import Lookup
from parafft.hdl.frame.order import Order
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.pipelining import DEEP, Pipelining


def spreading(order: Order, depths: Pipelining = DEEP) -> Rotation:
    """The barrel shifter from the lanes to the banks, whose own inputs can be its last register."""
    skews = min(order.lanes, order.beats) if order.sorts else 1
    return rotation(order.lanes, skews, depths.open(not depths.relay))


def gathering(order: Order, depths: Pipelining = DEEP) -> Rotation:
    """The one from the banks to the lanes."""
    skews = gcd(order.lanes, order.beats) if order.sorts else 1
    return rotation(order.lanes, skews, depths)


class Cycles(NamedTuple):
    """From a step to its skew, and to its addresses."""

    skew: int
    addresses: int


class Addresses(Part):
    """For each `step` through a ring of `frames`: a `skew` of the banks, and each one's address.

    They come `skew_latency` and `latency` cycles later. `position` is the step's beat in its
    frame, and `last` ends the frame.
    """

    @classmethod
    def cycles(cls, order: Order) -> Cycles:
        raise NotImplementedError

    def __init__(self, order: Order, frames: int) -> None:
        self.skew_latency, self.latency = self.cycles(order)
        self._order, self._depth = order, frames * order.frame_beats
        beat = {"step": In(1), "position": In(range(order.frame_beats)), "last": In(1)}
        addresses = [Out(range(self._depth))] * order.lanes
        super().__init__(
            {
                **beat,
                "skew": Out(range(order.lanes)),
                "addresses": addresses,
                **size_port(order.doublings),
            }
        )


class PlainAddresses(Addresses):
    """Keeps each lane in its bank, and the beats in their order."""

    _reads = False

    @classmethod
    def cycles(cls, order: Order) -> Cycles:
        return Cycles(0, Lookup.latency + Replica.latency)

    def __init__(self, order: Order, frames: int) -> None:
        self._frame = self.add("frame", Counter(frames))
        rows = frames * np.roll(np.arange(order.frame_beats), order.offset * self._reads)
        self._row = self.add("row", Lookup(rows, frames * order.frame_beats))
        super().__init__(order, frames)

    def elaborate(self, platform: object) -> Module:
        m, row = self.module(), self._row
        m.d.comb += [self._frame.step.eq(self.step & self.last), row.position.eq(self.position)]
        frame = delay(m, self._frame.digits[0], row.latency)
        address = row.word | frame if is_power_of_two(*self._frame.radices) else row.word + frame
        copies = fan_out(m, address[: len(row.word)], len(self.addresses), Replica.latency)
        m.d.comb += Cat(self.addresses).eq(Cat(copies))
        return m


class PlainReadAddresses(PlainAddresses):
    _reads = True


class InPlaceAddresses(Addresses):
    """Sorts in place, when all digits are binary.

    Lane `l` goes to bank `(reversed(l) + k) mod P`. The order in which a bank is read then undoes
    itself when taken twice, so the rounds of the ring alternate between it and plain counting.
    """

    _reads = False

    @classmethod
    def cycles(cls, order: Order) -> Cycles:
        return Cycles(0, Replica.latency)

    def __init__(self, order: Order, frames: int) -> None:
        self._frame = self.add("frame", Counter(2, frames))
        self.luts = order.lanes * order.lanes.bit_length() + order.beats.bit_length()
        super().__init__(order, frames)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        (odd, frame), beat = self._frame.digits, self.position
        low, high = beat[: len(beat) - len(self.skew)], beat[len(beat) - len(self.skew) :]
        m.d.comb += [self._frame.step.eq(self.step & self.last), self.skew.eq(high[::-1])]
        for bank, address in enumerate(self.addresses):
            sorted_ = Cat(low[::-1], (bank - self.skew)[: len(high)][::-1])
            within = Mux(odd != self._reads, sorted_, beat)
            m.d.comb += address.eq(replicated(m, Cat(within, frame)))
        return m


class InPlaceReadAddresses(InPlaceAddresses):
    """Each round is read in the order in which the next will be written."""

    _reads = True
