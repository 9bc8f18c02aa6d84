"""A core's cost stage by stage, with the flip-flops that only its netlists can tell."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from parafft.generators.core.core import Core
from parafft.generators.core.cost import Cost, shares
from parafft.generators.fft.chips import Chips
from parafft.hdl.base.part import Part

from .backend.netlist import Netlist, Scope
from .flip_flops import flip_flops
from .wrappers import wrapper_of

#: The family whose cells each target's cost counts.
FAMILIES = {"generic": "an ECP5", "ecp5": "an ECP5", "ice40": "an iCE40", "xilinx": "a 7 series"}


@dataclass(frozen=True)
class Costs:
    """The `total`, the share of each of the `stages`, and that of all `between` and around."""

    total: Cost
    stages: list[Cost]
    between: Cost


def costs_of(core: Core, netlists: Mapping[str, Netlist]) -> Costs:
    """`netlists` are those that the core's Verilog is written from."""
    target, nobody = core.spec.target, len(core.stage_parts)
    wrapper = wrapper_of(core)
    whole = wrapper.fed
    owners = {part: number for number, parts in enumerate(core.stage_parts) for part in parts}

    def owner(scope: Scope) -> int:
        part: Part = whole
        for name in scope:
            # Amaranth adds `$` and a number to a name that a signal has too. Some levels, such as
            # that of a reset tree, only wrap what a part holds.
            part = part.parts.get(name.partition("$")[0], part)
            if part in owners:
                return owners[part]
        return nobody

    counts = Counter[int]()
    for scope, count in flip_flops(netlists["top"], target).items():
        counts[owner(scope)] += count
    if isinstance(chips := core.series[-1], Chips):
        for role, copies in (("chip", len(chips.combination.i)), ("combination", 1)):
            counts[owners[chips]] += copies * flip_flops(netlists[role], target).total()
    costs = enumerate(shares(whole, core.stage_parts, target, core.spec.optimize))
    *stages, between = (replace(cost, flip_flops=counts[number]) for number, cost in costs)
    total, between = (
        replace(c, luts=c.luts + wrapper.luts, block_rams=c.block_rams + wrapper.block_rams)
        for c in (whole.cost, between)
    )
    return Costs(replace(total, flip_flops=counts.total()), stages, between)
