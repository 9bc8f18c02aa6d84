"""Which blocks of a pipelined processor can do without the register at their output."""

from collections.abc import Sequence
from typing import NamedTuple

from parafft.hdl.ir.operations import Dft, Operation, Rotate, Round
from parafft.hdl.ir.pipelining import Pipelining

from .feed_forward import LONGEST_SPAN


class Logic(NamedTuple):
    """The steps of logic at the two ends of a block.

    `head` lie between its input and its first register, and `tail` between its last register and
    its output if it is open. A block that is `through` has no register between the two, so they
    are the same steps.
    """

    head: int
    tail: int
    through: bool = False


def open_blocks(operations: Sequence[Operation], lanes: int, depths: Pipelining) -> list[bool]:
    """For each operation, whether its last steps share a cycle with the next one's first.

    A register is left out wherever the steps on both sides of it fit into `depths.steps`. The input
    must come from a register, and so does the output.
    """
    logic = [_logic(step, lanes, depths.steps) for step in operations]
    opened, used = [], 0
    for n, own in enumerate(logic):
        used = own.tail + (used if own.through else 0)
        # A rounding to odd takes no step and has no register, so what lies behind it counts.
        needed = next((each.head for each in logic[n + 1 :] if each.head), depths.steps)
        opened.append(not depths.relay and 0 < used <= depths.steps - needed)
        used *= opened[-1]
    return opened


def _logic(step: Operation, lanes: int, most: int) -> Logic:
    """A block that cannot be open counts as the `most` steps of a cycle, at both ends."""
    rounding = int(step.rounding.nearest and step.rounding.drop > 0)
    if isinstance(step, Round):
        return Logic(rounding, rounding, through=True)
    if isinstance(step, Dft) and step.radix == 2:
        if step.doublings:  # The stage's adder, and the choice of its `Bypass`.
            return Logic(2, most)
        if step.feedback or step.stride <= LONGEST_SPAN * lanes:
            return Logic(1, 1, through=True)
    if isinstance(step, Rotate):
        root_sets = [step.twiddle.lane(lane, lanes).root_set for lane in range(lanes)]
        if all(each.general and not each.fixed for each in root_sets):
            return Logic(1, 1 + rounding)
        if all(each.order <= 4 and not each.fixed for each in root_sets):
            turns = max(min(2, each.largest * 4 // each.order) for each in root_sets)
            return Logic(turns + rounding, turns + rounding, through=True)
        return Logic(most, 1 + rounding)
    return Logic(most, most)
