"""A memory that either reads or writes in a cycle."""

from amaranth import Module
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part

from .memory import Ram


class SinglePortRam(Part):
    """`depth` words behind one `address`. On an iCE40 UltraPlus, a large one lies in SPRAMs.

    `read_data` follows `address` by `latency` cycles. It is undefined for a cycle that writes, and
    for a word that was never written.
    """

    def __init__(self, shape: ShapeLike, depth: int, *, latency: int = 1) -> None:
        self.depth, self.latency = depth, latency
        self._ram = self.add("ram", Ram(shape, depth, latency=latency))
        ports = {"address": In(range(depth)), "write_enable": In(1), "write_data": In(shape)}
        super().__init__({**ports, "read_data": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m, ram = self.module(), self._ram
        m.d.comb += [
            ram.read_address.eq(self.address),
            ram.write_address.eq(self.address),
            ram.write_enable.eq(self.write_enable),
            ram.write_data.eq(self.write_data),
            self.read_data.eq(ram.read_data),
        ]
        return m
