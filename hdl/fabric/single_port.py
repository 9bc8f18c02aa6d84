"""A memory that either reads or writes in a cycle."""

from amaranth import Module, Value
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.vendor import Access, as_target

from .memory import in_columns


class SinglePortRam(Part):
    """`depth` words behind one `address`. On an iCE40 UltraPlus, a large one lies in SPRAMs.

    `read_data` follows `address` by `latency` cycles. It is undefined for a cycle that writes, and
    for a word that was never written. SPRAMs go to the memories that are elaborated first.
    """

    def __init__(self, shape: ShapeLike, depth: int, *, latency: int = 1) -> None:
        self.depth, self.latency = depth, latency
        ports = {"address": In(range(depth)), "write_enable": In(1), "write_data": In(shape)}
        super().__init__({**ports, "read_data": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        target, word = as_target(platform), Value.cast(self.read_data)
        write = self.write_enable, self.address, Value.cast(self.write_data)
        whole = Access(self.depth, self.address, word, write=write, latency=self.latency)
        return in_columns(target, whole, target.single_port_columns(len(word), self.depth))
