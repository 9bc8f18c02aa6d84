"""The memory that holds one frame of the serial engine."""

from amaranth import Module, Mux, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.fabric.memory import Ram
from parafft.hdl.fabric.single_port import SinglePortRam
from parafft.hdl.ir.pipelining import Pipelining

from .addresses import write_layout


class FrameMemory(Part):
    """A RAM of single parts, which belongs to the processor or else to the loader and unloader.

    Parameters
    ----------
    points, width
        The samples of a frame, and the bits of a real or imaginary part.
    single_port
        Whether the RAM has one address. A cycle that writes then reads nothing.

    Ports
    -----
    computing
        High while the processor has the memory.
    result, operand
        The processor's write and its read address.
    sample, bin
        The loader's write and the unloader's read address.
    word
        What was read, `latency` cycles after its address.
    stored
        The write that reaches the RAM, `to_stored` cycles after it was given.
    """

    def __init__(self, points: int, width: int, depths: Pipelining, *, single_port: bool) -> None:
        kind = SinglePortRam if single_port else Ram
        self._ram = self.add("ram", kind(signed(width), 2 * points, latency=depths.ram))
        self.to_stored = int(depths.steps < 2)
        self.latency = self.to_stored + self._ram.latency
        write, address = write_layout(points, width), range(2 * points)
        self.luts = write.size + points.bit_length() * (1 + single_port)
        clients = {"result": In(write), "operand": In(address)}
        clients |= {"sample": In(write), "bin": In(address)}
        outputs = {"word": Out(signed(width)), "stored": Out(write)}
        super().__init__({"computing": In(1), **clients, **outputs})

    def elaborate(self, platform: object) -> Module:
        m, ram, stored = self.module(), self._ram, self.stored
        write = mux(self.computing, [self.sample, self.result])
        address = Mux(self.computing, self.operand, self.bin)
        m.d.comb += stored.eq(delay(m, write, self.to_stored))
        m.d.comb += [ram.write_enable.eq(stored.enable), ram.write_data.eq(stored.word)]
        if isinstance(ram, SinglePortRam):
            address = Mux(write.enable, write.address, address)
            m.d.comb += ram.address.eq(delay(m, address, self.to_stored))
        else:
            m.d.comb += ram.write_address.eq(stored.address)
            m.d.comb += ram.read_address.eq(delay(m, address, self.to_stored))
        m.d.comb += self.word.eq(ram.read_data)
        return m
