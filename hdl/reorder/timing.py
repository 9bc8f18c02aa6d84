"""The addresses and the cycles of an output memory, before it is built."""

from dataclasses import dataclass
from typing import Self

from parafft.hdl.fabric.fan_out import FAN_OUT
from parafft.hdl.frame.order import Order
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .addresses import (
    Addresses,
    InPlaceAddresses,
    InPlaceReadAddresses,
    PlainAddresses,
    PlainReadAddresses,
    gathering,
    spreading,
)
from .prefix_counter import PrefixCounter
from .scatter import GatherAddresses, LookupAddresses, ScatterAddresses
from .sized_addresses import SizedAddresses, SizedReadAddresses

#: The register in which each bank's address is worked out. A `relay` one lies beside the bank.
TO_ADDRESS = 1
#: The cycles for a whole frame to be counted, and from the decision to read to `o_valid`.
TO_COUNT = TO_VALID = 1


def sides(order: Order) -> tuple[type[Addresses], type[Addresses]]:
    """The kinds of the write and the read addresses."""
    if order.doublings:
        return SizedAddresses, SizedReadAddresses
    if not order.sorts:
        return PlainAddresses, PlainReadAddresses
    if order.in_place:
        return InPlaceAddresses, InPlaceReadAddresses
    return ScatterAddresses, LookupAddresses if order.prefix else GatherAddresses


@dataclass(frozen=True)
class MemoryTiming:
    """`lead`, `o_lead`, `hold` and `latency` are those of a `Buffer`.

    An early valid takes `routing` cycles to the write side, and `to_write` more to the banks. The
    frame's last one makes it whole after `to_whole`. The decision to read follows after
    `to_decide`, and `to_read` run from there to the banks.
    """

    routing: int
    to_write: int
    to_whole: int
    to_decide: int
    to_read: int
    lead: int
    o_lead: int
    hold: int

    @property
    def latency(self) -> int:
        waiting = self.routing + self.hold + self.to_whole + self.to_decide + TO_VALID
        return waiting + self.o_lead - self.lead

    @classmethod
    def of(cls, order: Order, *, elastic: bool, wait: int = 0, depths: Pipelining = DEEP) -> Self:
        writer, reader = (side.cycles(order) for side in sides(order))
        spreader, gatherer = spreading(order, depths), gathering(order, depths)
        # In a wide core an early valid comes a long way, and has no time left for any logic.
        routing = depths.relay if order.lanes > FAN_OUT else 0
        to_write = max(writer.addresses, writer.skew + spreader.lead + spreader.latency)
        to_read = max(
            TO_ADDRESS + depths.relay, reader.addresses, reader.skew + gatherer.lead - depths.ram
        )
        if not elastic:
            # A word is read in the cycle before the next frame's word takes its place.
            to_read = max(to_read, to_write - 1)
            to_write = to_read + 1
        return cls(
            routing=routing,
            to_write=to_write,
            to_whole=max(0, to_write - to_read) + wait if elastic else 0,
            to_decide=TO_COUNT + order.prefix * PrefixCounter.latency,
            to_read=to_read,
            lead=routing + to_write - spreader.latency,
            o_lead=to_read + depths.ram + gatherer.latency - TO_VALID,
            hold=order.frame_beats - 1,
        )
