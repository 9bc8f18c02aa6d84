"""What a core takes of an FPGA, from its parts and without synthesis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from amaranth import Value

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.base.part import Part
from parafft.hdl.fabric.adaptive import Adaptive
from parafft.hdl.fabric.memory import Ram, Rom
from parafft.hdl.fabric.single_port import SinglePortRam
from parafft.hdl.sources.adc_receiver import AdcReceiver
from parafft.hdl.stream.output_queue import OutputQueue
from parafft.hdl.twiddle.fused_multiplier import FusedMultiplier
from parafft.hdl.vendor import Column, Target, costed_as


@dataclass(frozen=True)
class Cost:
    """`dsps` and an iCE40's `sprams` are exact. The others are estimates.

    Flip-flops are counted in the netlist, which takes ten times as long to build as the parts do.
    So they are `None` in `Core.cost`, and `generate` fills them in.
    """

    dsps: int = 0
    block_rams: int = 0
    luts: int = 0
    flip_flops: int | None = None
    sprams: int = 0


def tally(root: Part, target_name: str, optimize: str = "dsps") -> Cost:
    """The cost of a part and all in it. The generic target is costed as an ECP5."""
    return shares(root, [], target_name, optimize)[0]


def shares(
    root: Part, groups: Sequence[Sequence[Part]], target_name: str, optimize: str = "dsps"
) -> list[Cost]:
    """The cost of each group of parts inside `root`, and last that of all the rest."""
    target = costed_as(target_name, optimize)
    owners = {part: n for n, group in enumerate(groups) for part in group}
    totals = np.zeros((len(groups) + 1, 4))

    # In the order of elaboration, which decides who gets the last of an iCE40's DSPs and SPRAMs.
    def count(part: Part, owner: int) -> None:
        owner = owners.get(part, owner)
        totals[owner] += _own_cost(part, target)
        parts = part.parts_for(target) if isinstance(part, Adaptive) else part.parts
        for inner in parts.values():
            count(inner, owner)

    count(root, -1)
    rows = totals.round().astype(int).tolist()
    return [Cost(dsps, blocks, luts, sprams=sprams) for dsps, blocks, luts, sprams in rows]


def _own_cost(part: Part, target: Target) -> tuple[int, int, float, int]:
    """The DSPs, block RAMs, LUTs and SPRAMs that a part takes besides those of its own parts."""
    dsps, block_rams, luts, sprams = 0, 0, part.luts, 0
    if isinstance(part, Multiplier):
        a, b = len(part.a), len(part.b)
        if target.take_dsps(count := target.dsps(a, b)):
            dsps += count
            luts += _beside_dsps(target, a, b)
        else:
            luts += a * b * 1.5
    elif isinstance(part, FusedMultiplier):
        dsps += part.dsps
    for column, depth in _columns(part, target):
        block_rams, sprams = block_rams + column.blocks, sprams + column.sprams
        if column.in_luts and depth > 1:
            luts += target.storage_luts(len(column.bits), depth, not isinstance(part, Rom))
    return dsps, block_rams, luts, sprams


def _beside_dsps(target: Target, a: int, b: int) -> float:
    """The adders of a multiplier's partial products."""
    a_tiles, b_tiles = target.tiling(a, b)
    rows = a_tiles[0].start * b + b_tiles[0].start * a
    adders = 0 if target.depths.dsp_adders else target.dsps(a, b) - 1 + bool(rows)
    return rows + adders * max(a, b)


def _columns(part: Part, target: Target) -> list[tuple[Column, int]]:
    """The columns of the memories that a part holds itself, each with its depth."""
    if isinstance(part, Ram | Rom):
        return [(column, part.depth) for column in part.columns(target)]
    if isinstance(part, SinglePortRam):
        columns = target.single_port_columns(len(Value.cast(part.read_data)), part.depth)
        return [(column, part.depth) for column in columns]
    if isinstance(part, AdcReceiver):
        shapes = [part.memory]
    elif isinstance(part, OutputQueue):
        shapes = [(len(bits), part.depth) for bits in part.columns]
    else:
        return []
    return [(column, n) for width, n in shapes for column in target.inferred_columns(width, n)]
