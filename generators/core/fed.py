"""A core with its source before it."""

from functools import cached_property

from amaranth import Fragment, Module
from amaranth.lib import wiring

from parafft.generators.sources.hardware import feeder_of, receiver_of
from parafft.generators.spec.description import source_of
from parafft.hdl.base.part import Part
from parafft.hdl.sources.receiver import Receiver
from parafft.hdl.vendor import Target

from .core import Core
from .cost import Cost, tally


class FedCore(Part):
    """`pins → Receiver → Feeder → Core → o`, in the `sync` domain.

    Ports
    -----
    adc_clk, adc_valid, adc_data; i2s_sck, i2s_ws, i2s_sd; pdm_clk, pdm_data
        The source's pins, whose members are also in `pins`. A sweep has none.
    o
        As the core's, with the further flag `overrun` on a frame's last beat.
    config, table, table2, …
        Those that the core has.

    Attributes
    ----------
    core, source
        The `Core`, and the `SourcePlan`.
    """

    def __init__(self, core: Core) -> None:
        source = source_of(core.spec)
        assert source
        self.source, self.core = source, self.add("core", core)
        self.receiver = self.add("receiver", receiver_of(source))
        self.feeder = self.add("feeder", feeder_of(source, core.plan))
        self.pins = self.receiver.pins
        members = core.signature.members
        self._loading = {name: members[name] for name in members if name not in ("i", "o")}
        super().__init__({**self.pins, "o": self.feeder.signature.members["o"], **self._loading})

    @cached_property
    def cost(self) -> Cost:
        """As the core's, with the source."""
        return tally(self, self.core.spec.target, self.core.spec.optimize)

    def elaborate(self, platform: object) -> Fragment:
        m, core, receiver, feeder = self.module(), self.core, self.receiver, self.feeder
        join_pins(m, self, receiver)
        m.d.comb += [
            feeder.valid.eq(receiver.valid),
            feeder.samples.eq(receiver.samples),
            feeder.lost.eq(receiver.lost),
        ]
        wiring.connect(m, feeder.to_core, core.i)
        wiring.connect(m, core.o, feeder.from_core)
        wiring.connect(m, feeder.o, wiring.flipped(self.o))
        for name in self._loading:
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(core, name))
        # A simulator may bring a target of its own, which has no vendor's cells.
        target = platform if isinstance(platform, Target) else core.fresh_target()
        return Fragment.get(m, target)


def pin_members(inner: wiring.Component) -> dict[str, wiring.Member]:
    """The members that a component around `inner` needs for a source's pins, if that has any."""
    return dict(inner.pins) if isinstance(inner, FedCore | Receiver) else {}


def join_pins(m: Module, outer: wiring.Component, inner: wiring.Component) -> None:
    """Wire those members of `outer` to the pins of `inner`."""
    for name, member in pin_members(inner).items():
        own, pin = getattr(outer, name), getattr(inner, name)
        m.d.comb += pin.eq(own) if member.flow == wiring.In else own.eq(pin)


def fed(core: Core) -> Core | FedCore:
    """The core behind its `--source`, or the core itself if that is a stream.

    Raises `SpecError` if a source has no `mhz`.
    """
    return core if core.spec.source == "stream" else FedCore(core)
