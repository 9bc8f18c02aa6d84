"""The top module of a peripheral."""

from amaranth import ClockDomain, Fragment, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from parafft.generators.chain.options import ChainOptions
from parafft.generators.export.clocking import Clocking
from parafft.generators.export.sourced import join_pins, pin_members
from parafft.generators.export.vivado import interface_attributes
from parafft.hdl.base.part import Part
from parafft.hdl.peripheral.axi_lite import AxiLiteFrontEnd
from parafft.hdl.peripheral.register_block import RegisterBlock
from parafft.hdl.peripheral.register_map import RegisterMap
from parafft.hdl.peripheral.wishbone import WishboneFrontEnd
from parafft.hdl.vendor import Target, target_for

FrontEnd = AxiLiteFrontEnd | WishboneFrontEnd
#: For each value of `--ports`: its front end, and how the names of its ports begin.
FRONT_ENDS: dict[str, tuple[type[FrontEnd], str]] = {
    "axi-lite": (AxiLiteFrontEnd, "s_axi"),
    "wishbone": (WishboneFrontEnd, "wb"),
}


class PeripheralCore(Part):
    """`bus → front end → RegisterBlock → core`, with flat ports. It adds no logic of its own.

    It is the top of a design: the clock and the reset are ports too, and drive the `sync` domain.
    `core` is what `fed` gives, and the pins of its source are ports of the same names.
    """

    def __init__(self, core: wiring.Component, regs: RegisterMap, spec: ChainOptions) -> None:
        clocking, (kind, prefix) = Clocking.of(spec), FRONT_ENDS[spec.ports]
        self._core, self._clocking = core, clocking
        self._mapping = spec.target, spec.optimize
        self.front_end = self.add("front_end", kind(regs.address_bits))
        self.registers = self.add("registers", RegisterBlock(regs))
        signals = self.front_end.bus.signature.members
        self._on_bus = {f"{prefix}_{name}": name for name in signals}
        on_bus = {port: signals[name] for port, name in self._on_bus.items()}
        control = {clocking.clock: In(1), clocking.reset: In(1)}
        super().__init__({**control, **pin_members(core), **on_bus, "irq": Out(1)})
        if kind is AxiLiteFrontEnd:
            for name, attributes in _vivado_attributes(list(on_bus), clocking).items():
                getattr(self, name).attrs.update(attributes)

    def elaborate(self, platform: object) -> Module:
        m, core, registers, clocking = Module(), self._core, self.registers, self._clocking
        m.submodules.core, m.submodules.front_end = core, self.front_end
        # The windows' memories are the target's, as the core's are.
        target = platform if isinstance(platform, Target) else target_for(*self._mapping)
        m.submodules.registers = Fragment.get(registers, target)
        m.domains.sync = sync = ClockDomain()
        reset = getattr(self, clocking.reset)
        m.d.comb += sync.clk.eq(getattr(self, clocking.clock))
        m.d.comb += sync.rst.eq(~reset if clocking.active_low else reset)
        inside = {port: getattr(self.front_end.bus, name) for port, name in self._on_bus.items()}
        for name, signal in (inside | {"irq": registers.irq}).items():
            port = getattr(self, name)
            m.d.comb += (
                signal.eq(port) if self.signature.members[name].flow == In else port.eq(signal)
            )
        join_pins(m, self, core)
        wiring.connect(m, self.front_end.access, registers.access)
        wiring.connect(m, core.o, registers.from_core)
        if not registers.regs.sourced:
            wiring.connect(m, registers.to_core, core.i)
        for name in registers.regs.ports.loading_bits:
            wiring.connect(m, getattr(registers, name), getattr(core, name))
        return m


def _vivado_attributes(ports: list[str], clocking: Clocking) -> dict[str, dict[str, str]]:
    """As for streams, but of a memory-mapped interface, and with the interrupt."""
    attributes = interface_attributes(ports, clocking)
    for port in ports:
        info = attributes[port]["X_INTERFACE_INFO"]
        attributes[port]["X_INTERFACE_INFO"] = info.replace(":axis:", ":aximm:")
    attributes[ports[0]]["X_INTERFACE_PARAMETER"] = "PROTOCOL AXI4LITE"
    return attributes | {
        "irq": {
            "X_INTERFACE_INFO": "xilinx.com:signal:interrupt:1.0 irq INTERRUPT",
            "X_INTERFACE_PARAMETER": "SENSITIVITY LEVEL_HIGH",
        }
    }
