"""`--ports axi-lite` and `--ports wishbone` in the generated files."""

from functools import cached_property

from parafft.generators.core.core import Core
from parafft.generators.core.cost import tally
from parafft.generators.export.pinout import Field, Pin
from parafft.generators.export.sourced import source_fields, source_pins
from parafft.generators.export.testbench import Traffic
from parafft.generators.export.wrapper import Wrapper
from parafft.generators.support.advice import Refusal
from parafft.hdl.peripheral.sample_window import SampleWindow

from . import pinout, testbench
from .c_driver import c_driver
from .layout import register_map
from .module import PeripheralCore


class PeripheralWrapper(Wrapper):
    """A 32-bit peripheral. Its `latency` is that of the core inside.

    Attributes
    ----------
    regs
        Its register map.
    block_rams
        An estimate of those that its windows take.
    """

    template = "datasheet_peripheral.md.j2"
    on_overflow = "sets `overflow` in `RESULT_FLAGS`"

    def __init__(self, core: Core) -> None:
        super().__init__(core)
        self.regs, name = register_map(core.spec), core.spec.name
        if name in self.module.signature.members:
            raise Refusal(f"--name {name!r} names a port.", {"name": f"fft_{name}"})
        cost = tally(self.module, core.spec.target, core.spec.optimize)
        self.luts, self.block_rams = cost.luts, cost.block_rams

    @cached_property
    def module(self) -> PeripheralCore:
        return PeripheralCore(self.fed, self.regs, self.core.spec)

    @property
    def pins(self) -> list[Pin]:
        return pinout.pins(self.module, {pin.name: pin.meaning for pin in source_pins(self.fed)})

    @property
    def fields(self) -> list[Field]:
        return [*source_fields(self.source), *pinout.fields(self.regs)]

    @property
    def cycles(self) -> dict[str, int]:
        """From one "write" or "read" to the next at best, and from one "beat" sent to the next."""
        block, more = self.module.registers, self.module.front_end.overhead
        cycles = {"write": block.write_latency + more, "read": block.read_latency + more}
        return cycles if self.regs.sourced else cycles | {"beat": SampleWindow.beat_cycles}

    @property
    def facts(self) -> dict[str, object]:
        # There is no `tuser` for `fields` to describe, and a table is named after its registers.
        facts = super().facts | {"fields": {}}
        if self.regs.tables:
            facts["tables"] = pinout.tables(self.core.plan)
        return facts | {"peripheral": {**pinout.facts(self.regs), "cycles": self.cycles}}

    @cached_property
    def traffic(self) -> Traffic:
        return super().traffic if self.source else testbench.traffic(self.core.plan)

    def testbench(self) -> str:
        return testbench.verilog(self.core, self.regs, self.traffic)

    def driver(self) -> str:
        """The text of `NAME.h`."""
        return c_driver(self.core, self.regs)


class AxiLiteWrapper(PeripheralWrapper):
    kind = "AXI4-Lite"


class WishboneWrapper(PeripheralWrapper):
    kind = "Wishbone B4"
