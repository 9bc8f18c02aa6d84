"""How many registers a family and a clock rate need, as named depths.

Each family has the depths for its fastest clock, and a few tiers below it. A *step* is about one
adder of 20 bits with the route to it. Every cycle also has time for one LUT more, and for the long
routes from a DSP or a block RAM and to one.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple


class Tier(NamedTuple):
    """Up to `mhz`, a small core can do with these values of `Pipelining`'s fields."""

    mhz: float
    relay: int
    steps: int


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
    #: From the address of that LUT RAM to its data.
    near_read: int = 1
    #: Whether a DSP has an adder before its wider operand, and one behind its product.
    dsp_adders: bool = False
    #: Of the cycles that a coefficient has, those that it spends before its multiplier's adders.
    to_coefficient_adders: int = 0
    #: The steps of logic, such as adders and multiplexers, that may lie between two registers.
    steps: int = 1
    #: For a value that is only handed on: from one stage to the next, or in the flow control.
    relay: int = 1
    #: Behind a part's last step. See `open`.
    closing: int = 1
    #: Whether back-pressure stops a whole transform by its clock enable, in place of credits.
    stalls: bool = False
    #: Whether parts spend logic to save block RAMs.
    few_rams: bool = False
    #: Whether LUT RAM is so dense that a FIFO for all that is in flight needs no block RAM.
    dense_lut_ram: bool = False
    #: The words in a block RAM at its full width.
    block_words: int = 512
    #: The slower clocks that need fewer registers, fastest first.
    tiers: tuple[Tier, ...] = ()
    #: Whether these are the depths of one of those tiers.
    trimmed: bool = False

    def at(self, mhz: float | None) -> "Pipelining":
        """With only the registers that this clock needs."""
        if mhz is None:
            return self
        if not (fitting := [tier for tier in self.tiers if mhz <= tier.mhz]):
            # So near the family's limit, the LUT that a clock enable adds could miss the clock.
            return replace(self, stalls=False)
        _, relay, steps = fitting[-1]
        # The registers inside a DSP or a block RAM cost nothing, so `ram` stays.
        product = min(self.product, 3 if steps == 1 else 2)
        depths = replace(self, logic=0, routing=0, spare=0, product=product, trimmed=True)
        if relay:
            return replace(depths, near_read=self.ram)
        return replace(
            depths,
            relay=0,
            steps=steps,
            stalls=True,
            chained_adders=max(2, steps),
            near_write=0,
            near_read=1,
            # Deeper LUT RAM has a multiplexer behind it, which is a step of its own.
            near_span=self.near_span // 2 if steps == 1 else self.near_span,
        )

    def open(self, condition: bool = True) -> "Pipelining":
        """For a part whose last step shares a cycle with what follows it, if `condition` holds.

        A part that offers this says so. The others end with a register regardless.
        """
        return replace(self, closing=int(not condition))

    def or_deep(self) -> "Pipelining":
        """For the parts that have the registers of `DEEP` unless a clock or a DSP spares some."""
        if self.trimmed or self.dsp_adders:
            return self
        return replace(
            DEEP, stalls=self.stalls, few_rams=self.few_rams, block_words=self.block_words
        )

    def with_few_rams(self) -> "Pipelining":
        """With logic in place of block RAMs. Back-pressure then takes none, at any clock."""
        return replace(self, few_rams=True, stalls=self.stalls or not self.dense_lut_ram)

    def lean(self) -> "Pipelining":
        """With no spare registers, and with RAM in place of what it can stand for."""
        registers, near = self.lean_spans
        return replace(self, spare=0, register_span=registers, near_span=near, prefers_ram=True)


#: For 200 MHz: a register between any two steps. Its tiers are those of an ECP5 of speed grade 6.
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
    tiers=(Tier(140, 1, 1), Tier(125, 0, 1), Tier(85, 0, 2), Tier(60, 0, 4), Tier(30, 0, 8)),
)
#: For 50 MHz, on a fabric where each register that only waits fills a logic cell. It has no
#: LUT RAM, so the queue and the FIFO of credits would take up to six block RAMs.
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
    stalls=True,
    block_words=256,
    tiers=(Tier(40, 1, 1), Tier(35, 0, 1), Tier(30, 0, 2), Tier(24, 0, 3), Tier(13, 0, 6)),
)
#: For 250 MHz on AMD's 7 series, where the registers of DSPs and block RAMs serve for the routes.
#: No open tool can time it, so its tiers are those of `DEEP`, scaled from 212 to 250 MHz.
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
    near_read=2,
    dense_lut_ram=True,
    dsp_adders=True,
    tiers=tuple(tier._replace(mhz=tier.mhz * 250 // 212) for tier in DEEP.tiers),
)


def depths_for(target: str, mhz: float | None = None) -> Pipelining:
    """The registers of a core for this family and clock. With no clock, those for its fastest."""
    return {"ice40": SHALLOW, "xilinx": SERIES7}.get(target, DEEP).at(mhz)
