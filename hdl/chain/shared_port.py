"""A memory with a write side and a read side that take turns on a single port."""

from amaranth import Module, Mux
from amaranth.hdl import ShapeLike

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid
from parafft.hdl.fabric.memory import ram_ports
from parafft.hdl.fabric.single_port import SinglePortRam
from parafft.hdl.ir.pipelining import Pipelining


class SharedPort(Part):
    """`depth` words in a `SinglePortRam`, with the ports of a `Ram`. A write displaces the read.

    `write_data` follows its address by `write_lead` cycles, and `read_data` by `latency`.
    """

    def __init__(self, shape: ShapeLike, depth: int, depths: Pipelining) -> None:
        self._ram = self.add("ram", SinglePortRam(shape, depth, latency=depths.ram))
        self.write_lead, self.latency = depths.routing, depths.routing + depths.ram
        self.luts = depth.bit_length()
        super().__init__(ram_ports(shape, depth))

    def elaborate(self, platform: object) -> Module:
        m, ram = self.module(), self._ram
        address = Mux(self.write_enable, self.write_address, self.read_address)
        m.d.comb += [
            ram.address.eq(delay(m, address, self.write_lead)),
            ram.write_enable.eq(delay_valid(m, self.write_enable, self.write_lead)),
            ram.write_data.eq(self.write_data),
            self.read_data.eq(ram.read_data),
        ]
        return m
