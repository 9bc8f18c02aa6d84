"""The pipelined engine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from .block import Block, Chain
from .bpe_stage import BpeStage
from .commutator_stage import CommutatorStage
from .feedback_stage import SHORTEST_SPAN, FeedbackStage
from .lanewise import Lanewise
from .operations import Dft, Fused, Operation, Rotate, Round, Stage, Twiddle
from .rounder import Rounder
from .twiddle_stage import TwiddleStage


class PipelinedProcessor(Chain):
    """A processor on each lane, all on one set of sequencers and coefficient memories.

    Every stage has its own memory and arithmetic, and takes one beat a clock. A frame comes in
    natural order and leaves with its digits reversed.
    """

    def __init__(self, stages: Sequence[Stage], lanes: int, *, fast: bool = True) -> None:
        operations = [step for stage in stages for step in stage.operations]
        blocks = enumerate(_blocks(operations, lanes, fast))
        super().__init__({f"{_NAMES[type(block)]}{n}": block for n, block in blocks})


_NAMES = {
    FeedbackStage: "feedback",
    CommutatorStage: "commutator",
    BpeStage: "bpe",
    TwiddleStage: "twiddle",
    Lanewise: "round",
}


def _blocks(operations: list[Operation], lanes: int, fast: bool) -> Iterator[Block]:
    for index in range(len(operations)):
        match step := operations[index]:
            case Round():
                yield Lanewise(partial(Rounder, step.width, step.rounding, fast=fast), lanes)
            case Rotate():
                yield TwiddleStage(step, lanes, fast=fast)
            case Fused():
                yield BpeStage(step, lanes)
            case Dft() if _mend_sign(operations, index, lanes):
                yield FeedbackStage(step, lanes, fast=fast)
            case Dft():
                yield CommutatorStage(step, lanes)


def _mend_sign(operations: list[Operation], index: int, lanes: int) -> bool:
    """Let a later complex multiplier undo the sign of a feedback stage, if this DFT can be one."""
    dft = operations[index]
    assert isinstance(dft, Dft)
    if dft.radix != 2 or dft.stride < SHORTEST_SPAN * lanes:
        return False
    for later, step in enumerate(operations[index:], index):
        if isinstance(step, Rotate) and step.twiddle.factor.general:
            if dft.stride not in step.twiddle.strides():
                continue
            operations[later] = replace(step, twiddle=_negated(step.twiddle, dft.stride))
            return True
    return False


def _negated(twiddle: Twiddle, stride: int) -> Twiddle:
    """Half a turn more where the binary digit of this stride is 1."""
    digits = zip(twiddle.offset, twiddle.strides(), strict=True)
    return replace(
        twiddle, offset=tuple(h + (at == stride) * twiddle.order // 2 for h, at in digits)
    )
