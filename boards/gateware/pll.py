"""Each family's PLL: the rates that it can make, and its primitive."""

import re
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol, Self

from amaranth import Instance, Module, Signal
from amaranth.lib import io


@dataclass(frozen=True)
class Setting:
    """A rate, and the primitive's parameters that make it."""

    mhz: float
    dividers: dict[str, int]


@dataclass(frozen=True)
class Clocks:
    crystal: Signal
    core: Signal
    locked: Signal

    @classmethod
    def new(cls) -> Self:
        return cls(Signal(name="crystal_clk"), Signal(name="core_clk"), Signal(name="locked"))


class Pll(Protocol):
    #: The primitive's name.
    cell: str

    def settings(self, crystal_mhz: float) -> list[Setting]:
        """Every setting within the data sheet's limits; the better of two equal rates first."""

    def instantiate(self, m: Module, pad: io.SingleEndedPort, setting: Setting) -> Clocks:
        """Add the PLL to `m`, fed by the crystal on `pad`."""

    def retune(self, routed: str, setting: Setting) -> str | None:
        """nextpnr's output with another setting, or None if the design must be routed again."""


class Ice40Pll:
    """The crystal is on the PLL's own pad, which nothing else can read: port A passes it on."""

    cell = "SB_PLL40_2_PAD"

    def settings(self, crystal_mhz: float) -> list[Setting]:
        found = []
        for divr, divf, divq in product(range(16), range(128), range(1, 7)):
            detector = crystal_mhz / (divr + 1)
            oscillator = detector * (divf + 1)
            if 10 <= detector <= 133 and 533 <= oscillator <= 1066 and oscillator / 2**divq >= 16:
                band = 1 + sum(detector >= edge for edge in (17, 26, 44, 66, 101))
                dividers = {"DIVR": divr, "DIVF": divf, "DIVQ": divq, "FILTER_RANGE": band}
                found.append(Setting(oscillator / 2**divq, dividers))
        return found

    def instantiate(self, m: Module, pad: io.SingleEndedPort, setting: Setting) -> Clocks:
        clocks = Clocks.new()
        m.submodules.pll = Instance(
            self.cell,
            *[("p", name, value) for name, value in setting.dividers.items()],
            p_FEEDBACK_PATH="SIMPLE",
            i_RESETB=1,
            i_BYPASS=0,
            o_LOCK=clocks.locked,
            **self._clock_ports(m, pad, clocks),
        )
        return clocks

    def _clock_ports(self, m: Module, pad: io.SingleEndedPort, clocks: Clocks) -> dict[str, Any]:
        return {
            "p_PLLOUT_SELECT_PORTB": "GENCLK",
            "i_PACKAGEPIN": pad.io,
            "o_PLLOUTGLOBALA": clocks.crystal,
            "o_PLLOUTGLOBALB": clocks.core,
        }

    def retune(self, routed: str, setting: Setting) -> str | None:
        return None  # The dividers are nameless bits, spread over the I/O tiles.


class Ice40FabricPll(Ice40Pll):
    """For a crystal on any other pin, which reaches the PLL through the fabric."""

    cell = "SB_PLL40_CORE"

    def _clock_ports(self, m: Module, pad: io.SingleEndedPort, clocks: Clocks) -> dict[str, Any]:
        m.submodules.crystal = crystal = io.Buffer("i", pad)
        m.d.comb += clocks.crystal.eq(crystal.i)
        return {
            "p_PLLOUT_SELECT": "GENCLK",
            "i_REFERENCECLK": clocks.crystal,
            "o_PLLOUTGLOBAL": clocks.core,
        }


class Ecp5Pll:
    """CLKOP closes the loop and CLKOS drives the core, which gives steps of about 2%."""

    cell = "EHXPLLL"

    def settings(self, crystal_mhz: float) -> list[Setting]:
        found = []
        for reference, loop in product(range(1, 129), repeat=2):
            # The data sheet bounds jitter only with the phase detector at 10 MHz or more.
            detector = crystal_mhz / reference
            if detector >= 10 and 400 <= (oscillator := detector * loop) <= 800:
                for out in range(2, int(oscillator // 10) + 1):
                    dividers = {"CLKI_DIV": reference, "CLKOP_DIV": loop, "CLKOS_DIV": out}
                    # A coarse phase of one less than the divider is no shift.
                    phases = {"CLKOP_CPHASE": loop - 1, "CLKOS_CPHASE": out - 1}
                    found.append(Setting(oscillator / out, dividers | phases))
        return found

    def instantiate(self, m: Module, pad: io.SingleEndedPort, setting: Setting) -> Clocks:
        clocks = Clocks.new()
        m.submodules.crystal = crystal = io.Buffer("i", pad)
        m.d.comb += clocks.crystal.eq(crystal.i)
        feedback = Signal()
        m.submodules.pll = Instance(
            self.cell,
            *[("p", name, value) for name, value in setting.dividers.items()],
            # The loop filter, as ecppll sets it.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKFB_DIV=1,
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_ENABLE="ENABLED",
            i_RST=0,
            i_STDBY=0,
            i_CLKI=clocks.crystal,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=clocks.core,
            o_LOCK=clocks.locked,
        )
        return clocks

    def retune(self, routed: str, setting: Setting) -> str | None:
        for name, value in setting.dividers.items():
            word = f"word: {name} {value - name.endswith('_DIV'):07b}"
            routed, count = re.subn(rf"^word: {name} [01]{{7}}$", word, routed, flags=re.M)
            if count != 1:
                return None
        return routed


PLLS: dict[str, Pll] = {"ice40": Ice40Pll(), "ecp5": Ecp5Pll()}
#: The pin that is the iCE40UP5K's PLL's own pad, by package.
_PLL_PADS = {"SG48": "35"}


def pll_of(platform: Any, family: str) -> Pll:
    """The PLL that this Amaranth platform's crystal can feed."""
    if family == "ice40":
        pins = getattr(platform.lookup(platform.default_clk).ios[0], "names", None)
        if pins != [_PLL_PADS.get(platform.package)]:
            return Ice40FabricPll()
    return PLLS[family]


def fastest(pll: Pll, crystal_mhz: float, limit_mhz: float) -> Setting | None:
    """The setting with the highest rate that does not exceed `limit_mhz`, if there is one."""
    allowed = [setting for setting in pll.settings(crystal_mhz) if setting.mhz <= limit_mhz]
    return max(allowed, key=lambda setting: setting.mhz, default=None)
