"""The pipelined engine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import assert_never

from parafft.hdl.arith.rounder import Rounder
from parafft.hdl.base.block import Block, Buffer
from parafft.hdl.base.lanewise import Lanewise
from parafft.hdl.fabric.pipeline import Pipeline
from parafft.hdl.ir.operations import Dft, Fused, Operation, Rotate, Round, Stage
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.twiddle.twiddle_stage import TwiddleStage

from .bpe_stage import BpeStage
from .bypass import Bypass
from .delay_commutator import DelayCommutator
from .delay_feedback import DelayFeedback
from .feed_forward import LONGEST_SPAN, FeedForward
from .retiming import open_blocks


class PipelinedProcessor(Pipeline):
    """A processor on each lane, all on one set of sequencers and coefficient memories.

    Every stage has its own memory and arithmetic, and takes one beat a clock. A frame leaves
    with its digits in the reverse of the order that they came in.
    """

    def __init__(self, stages: Sequence[Stage], lanes: int, *, depths: Pipelining = DEEP) -> None:
        blocks, operations = {}, [step for stage in stages for step in stage.operations]
        opened = iter(open_blocks(operations, lanes, depths))
        for number, stage in enumerate(stages, 1):
            roles = [_role(step, stage) for step in stage.operations]
            for n, (step, role) in enumerate(zip(stage.operations, roles, strict=True)):
                count = roles[: n + 1].count(role) if roles.count(role) > 1 else ""
                blocks[f"stage{number}_{role}{count}"] = _block(
                    step, lanes, depths.open(next(opened))
                )
        super().__init__(blocks, prefers_ram=depths.prefers_ram, relay=depths.relay)


def _role(step: Operation, stage: Stage) -> str:
    if isinstance(step, Rotate):
        return "twiddle" if step is stage.before or step is stage.after else "rotator"
    return {Round: "round", Dft: "butterfly", Fused: "bpe"}[type(step)]


def _block(step: Operation, lanes: int, depths: Pipelining) -> Block:
    match step:
        case Dft() if step.doublings:
            stage = _block(replace(step, doublings=0), lanes, depths.open(depths.steps > 1))
            assert isinstance(stage, Buffer)
            return Bypass(stage, step.doublings)
        case Round():
            return Lanewise(partial(Rounder, step.width, step.rounding, depths=depths), lanes)
        case Rotate():
            return TwiddleStage(step, lanes, depths=depths)
        case Fused():
            return BpeStage(step, lanes, depths=depths)
        case Dft(feedback=True):
            return DelayFeedback(step, lanes, depths=depths)
        case Dft(radix=2) if step.stride <= LONGEST_SPAN * lanes:
            return FeedForward(step, lanes, depths=depths)
        case Dft():
            return DelayCommutator(step, lanes, depths=depths)
        case _:
            assert_never(step)
