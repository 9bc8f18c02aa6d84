"""How many registers a family's clock rate is worth, as named depths."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Pipelining:
    """The cycles that the parts of a core spend, besides the one that each adder takes."""

    #: Between two steps of logic that a slower clock would do in one cycle.
    logic: int
    #: For a long way with no logic on it: to or from a DSP or a block RAM.
    routing: int
    #: That a core with a floorplan or few lanes can do without: behind a coefficient ROM, and on
    #: each side of a wide core's rotators.
    spare: int
    #: From a RAM's address to its data.
    ram: int
    #: From a DSP's operands to where its product can be added.
    product: int
    #: The adders, one behind the other, that share a cycle in a constant multiplier.
    chained_adders: int
    #: The operands that one product takes. Wider ones take further cycles, to add their tiles.
    operand_widths: tuple[int, int]
    #: The longest spans that a stage keeps in registers, and in LUT RAM beside its adders.
    register_span: int
    near_span: int
    #: The same two for `lean`.
    lean_spans: tuple[int, int] = (4, 16)
    #: Whether memories are lean, and long waits go into LUT RAM.
    prefers_ram: bool = False
    #: From such an adder to that LUT RAM.
    near_write: int = 1
    #: Whether a DSP has an adder before its wider operand, and one behind its product.
    dsp_adders: bool = False
    #: Of the cycles that a coefficient has, those that it spends before its multiplier's adders.
    to_coefficient_adders: int = 0
    #: The clock rate that these depths are for.
    mhz: float = 212
    #: The steps of logic, such as adders and multiplexers, that may lie between two registers.
    steps: int = 1
    #: For a value that is only handed on: from one stage to the next, or in the flow control.
    relay: int = 1

    def at(self, mhz: float | None) -> "Pipelining":
        """With only the registers that this clock needs."""
        if mhz is None or mhz > 0.75 * self.mhz:
            return self
        trimmed = replace(self, mhz=mhz, logic=0, routing=0, spare=0, relay=0, chained_adders=2)
        if mhz > 0.55 * self.mhz:
            return replace(trimmed, product=min(self.product, 3))
        return replace(trimmed, ram=1, product=2, steps=2 if mhz > 0.3 * self.mhz else 3)

    def or_deep(self) -> "Pipelining":
        """For the parts that have but one form on all families whose DSPs only multiply."""
        return self if self.dsp_adders else DEEP

    def lean(self) -> "Pipelining":
        """With no spare registers, and with RAM in place of what it can stand for."""
        registers, near = self.lean_spans
        return replace(self, spare=0, register_span=registers, near_span=near, prefers_ram=True)


#: For 200 MHz: a register between any two steps.
DEEP = Pipelining(
    logic=1,
    routing=1,
    spare=1,
    ram=2,
    product=4,
    chained_adders=1,
    operand_widths=(18, 18),
    register_span=4,
    near_span=32,
)
#: For 50 MHz, on a fabric where each register that only waits fills a logic cell.
SHALLOW = Pipelining(
    logic=0,
    routing=0,
    spare=0,
    ram=1,
    product=2,
    chained_adders=2,
    operand_widths=(16, 16),
    register_span=4,
    near_span=32,
    lean_spans=(8, 32),
    mhz=48,
)
#: For 250 MHz on AMD's 7 series, where the registers of DSPs and block RAMs serve for the routes.
SERIES7 = Pipelining(
    logic=1,
    routing=0,
    spare=0,
    ram=2,
    product=3,
    chained_adders=1,
    operand_widths=(25, 18),
    register_span=3,
    near_span=64,
    lean_spans=(3, 64),
    near_write=0,
    dsp_adders=True,
    mhz=250,
)


def depths_for(target: str, mhz: float | None = None) -> Pipelining:
    """The registers of a core for this family and clock. With no clock, those for its fastest."""
    return {"ice40": SHALLOW, "xilinx": SERIES7}.get(target, DEEP).at(mhz)
