"""A design on a board's pins and clocks."""

from typing import Any

from amaranth import Elaboratable, Module
from amaranth.lib import io

from .design import Design
from .pll import Pll, Setting


class Top(Elaboratable):
    """`design` on the platform's crystal, `uart` and `led`, with its core's clock from `pll`."""

    def __init__(self, design: Design, pll: Pll, setting: Setting, led: str) -> None:
        self._design, self._pll, self._setting, self._led = design, pll, setting, led

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = design = self._design
        crystal = platform.request(platform.default_clk, dir="-")
        clocks = self._pll.instantiate(m, crystal, self._setting)

        uart = platform.request("uart", dir="-")
        resource, _, colour = self._led.partition(".")
        lamp = platform.request(resource, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.submodules.led = led = io.Buffer("o", getattr(lamp, colour) if colour else lamp)
        m.d.comb += [
            design.link_clk.eq(clocks.crystal),
            design.core_clk.eq(clocks.core),
            design.locked.eq(clocks.locked),
            design.rx.eq(rx.i),
            tx.o.eq(design.tx),
            led.o.eq(design.led),
        ]
        return m
