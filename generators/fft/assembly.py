"""From a complex transform's plan to the blocks of its pipeline."""

from dataclasses import replace
from functools import partial
from math import log2, prod

from parafft.hdl.arith.rounder import Rounder
from parafft.hdl.arith.saturator import Saturator
from parafft.hdl.base.block import Block
from parafft.hdl.base.lanewise import Lanewise, Shuffle
from parafft.hdl.base.sample import samples
from parafft.hdl.butterfly.combination import combination
from parafft.hdl.frame.order import Order
from parafft.hdl.frame.ports import MISFRAMED, OVERFLOW, Field, Port, Ports
from parafft.hdl.ir.operations import Round, Stage
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining, depths_for
from parafft.hdl.iterative.continuous import ContinuousProcessor
from parafft.hdl.iterative.processor import IterativeProcessor
from parafft.hdl.pipelined.processor import PipelinedProcessor
from parafft.hdl.reorder.lane_selector import LaneCarry, LaneSelector
from parafft.hdl.scaling.exponent import FrameExponent
from parafft.hdl.scaling.scaler import Scaler
from parafft.hdl.stream.credit_section import CreditSection
from parafft.hdl.stream.section import Section
from parafft.hdl.stream.stall_section import StallSection
from parafft.hdl.twiddle.twiddle_stage import TwiddleStage

from .plan import FftPlan
from .sizes import doublings

Blocks = dict[str, Block]
#: The tiers of `Pipelining` hold for one lane, and for up to so many points and inner bits.
_SMALL_SIZE, _SMALL_WIDTH = 1024, 22


def section_ports(plan: FftPlan, taken: tuple[Field, ...], given: tuple[Field, ...]) -> Ports:
    """The streams of a transform with these fields. The input has a lane for each processor."""
    halved, inserts = doublings(plan.spec), plan.spec.prefix == "insert"
    return Ports(
        Port(plan.spec.width, plan.processors, plan.points, taken, doublings=halved),
        Port(plan.out_width, plan.lanes, plan.beats, given, doublings=halved),
        prefix="insert" if inserts else "none",
    )


def whole(plan: FftPlan, ports: Ports, outside: int = 0) -> Section:
    """All of a transform, between its `section_ports`. `outside` is for the `Section`."""
    depths = transform_depths(plan)
    if plan.transposed:
        blocks = _beginning(plan) | _processors(plan, 1) | _scaling(plan, depths)
    else:
        blocks = _processors(plan, 1) | _levels(plan, plan.levels, 1) | _ending(plan, depths)
    return _last(plan, ports, blocks, depths, outside=outside)


def chip(plan: FftPlan, ports: Ports, cut: int = -1) -> Section:
    """What lies below level `cut` of combination, once. Below level 0, that is one processor."""
    own = chip_ports(plan, ports, cut)
    chips = plan.processors // own.o.lanes
    blocks = _processors(plan, chips) | _levels(plan, plan.levels[:cut], chips)
    blocks["bins"] = Lanewise(partial(Saturator, own.o.width, own.o.width), own.o.lanes)
    depths, inverse = transform_depths(plan), plan.spec.direction == "inverse"
    return _flow_control(own, depths)(own, blocks, None, inverse=inverse, depths=depths)


def chip_ports(plan: FftPlan, ports: Ports, cut: int = -1) -> Ports:
    """The streams of that chip. It hands on every field of the whole transform's `ports`."""
    fields = tuple(field.unlimited() for field in ports.i.fields)
    lanes = prod(level.radix for level in plan.levels[:cut])
    width = plan.levels[cut].width if plan.levels else plan.output.width
    return Ports(
        Port(plan.spec.width, lanes, plan.points, fields),
        Port(width, lanes, plan.beats, (OVERFLOW, MISFRAMED, *fields)),
    )


def top(plan: FftPlan, ports: Ports, cut: int = -1) -> Section:
    """Level `cut` of combination, and all that follows it."""
    blocks = _levels(plan, plan.levels[cut:], 1) | _ending(plan, _deep(plan))
    i = replace(ports.i, width=chip_ports(plan, ports, cut).o.width, beats=plan.beats)
    # With no processor before it, only the output memory can hold a frame back until it is whole.
    held = order.frame_beats if (order := _order(plan)) else 1
    early = bool(i.fields) and held < plan.beats
    return _last(plan, replace(ports, i=i), blocks, _deep(plan), early=early)


def transform_depths(plan: FftPlan) -> Pipelining:
    """The registers that its clock needs. A larger transform keeps more of them."""
    spec = plan.spec
    depths = depths_for(spec.target, spec.mhz and spec.mhz * _burden(plan))
    # A stall of a continuous processor's output must not hold up its passes.
    depths = replace(depths, stalls=depths.stalls and not spec.continuous)
    return depths.with_few_rams() if spec.optimize == "rams" else depths


def _burden(plan: FftPlan) -> float:
    """By how much longer its routes and carry chains are than those of a small core."""
    abreast = plan.processors
    if plan.spec.engine == "iterative" or plan.spec.butterfly == "bpe":
        abreast *= max((stage.radix // 2 for stage in plan.processor), default=1)
    width = max(step.width for step in plan.operations)
    return float(
        (1 + 0.09 * (abreast - 1) ** 0.7)
        * (1 + 0.015 * max(0, width - _SMALL_WIDTH))
        * (1 + 0.06 * max(0, log2(plan.spec.size / _SMALL_SIZE)))
    )


def _deep(plan: FftPlan) -> Pipelining:
    """The depths of what lies behind the processors, which a slow fabric does not shorten."""
    return transform_depths(plan).or_deep()


def _flow_control(ports: Ports, depths: Pipelining) -> type[Section]:
    """Samples that come `late` are still on their way when a clock enable stops the section."""
    return StallSection if depths.stalls and not ports.i.late else CreditSection


def _last(
    plan: FftPlan,
    ports: Ports,
    blocks: Blocks,
    depths: Pipelining,
    *,
    early: bool = False,
    outside: int = 0,
) -> Section:
    """The section that ends at the transform's output."""
    return _flow_control(ports, depths)(
        ports,
        blocks,
        _order(plan),
        inverse=plan.spec.direction == "inverse",
        scaler=Scaler(plan.scaling, plan.lanes, depths=depths) if plan.scaling else None,
        indices=plan.bins[:, 0] if plan.spec.index else None,
        early=early,
        outside=outside,
        depths=depths,
    )


def _optimized(plan: FftPlan, depths: Pipelining) -> Pipelining:
    return depths.lean() if plan.spec.optimize != "dsps" else depths


def passes(plan: FftPlan) -> Passes:
    spec = plan.spec
    centered = spec.order == "centered" and not plan.centering
    return Passes(
        plan.processor,
        spec.decimation == "dif",
        plan.bpes,
        centered,
        doublings(spec),
        spec.continuous,
    )


def _order(plan: FftPlan) -> Order | None:
    """What the output memory does. An exponent and a prefix need a whole frame, sorted or not."""
    prefix = plan.spec.prefix == "insert"
    whole = prefix or _metered(plan)
    order = partial(Order, lanes=plan.lanes, prefix=prefix, doublings=doublings(plan.spec))
    if plan.transposed or plan.sorts_itself or plan.spec.order == "native" or plan.points == 1:
        offset = plan.centering // plan.lanes * plan.transposed
        return order((plan.beats,), offset=offset, sorts=False) if whole or offset else None
    rounds = plan.rounds if whole else 1
    return order(plan.beat_digits, offset=plan.centering % plan.points, rounds=rounds)


def _metered(plan: FftPlan) -> bool:
    """Whether the exponent comes from the finished bins."""
    return bool(plan.scaling and plan.scaling.block and not plan.scaling.lifting)


def _processors(plan: FftPlan, chips: int) -> Blocks:
    lanes, depths = plan.processors // chips, transform_depths(plan)
    blocks: Blocks = {"load": _rounders(plan.load, lanes, depths)}
    if plan.spec.engine == "iterative" and plan.spec.continuous:
        blocks["processor"] = ContinuousProcessor(
            passes(plan),
            lanes,
            plan.rounds,
            load=plan.load,
            output=plan.output if plan.transposed or not plan.levels else None,
            depths=depths,
            scaling=plan.scaling,
        )
    elif plan.spec.engine != "pipelined":
        blocks["processor"] = IterativeProcessor(
            passes(plan), lanes, plan.rounds, depths=depths, scaling=plan.scaling
        )
    elif plan.processor:
        stages = [stage.divided(chips) for stage in plan.processor]
        blocks["processor"] = PipelinedProcessor(stages, lanes, depths=_optimized(plan, depths))
    return blocks


def _levels(plan: FftPlan, levels: tuple[Stage, ...], chips: int) -> Blocks:
    if plan.spec.engine != "pipelined":
        count = sum(len(stage.digits) for stage in plan.processor)
        levels = tuple(level.merged(count) for level in levels)
    lanes = plan.processors // chips
    return {
        f"combination{n}": combination(level.divided(chips), lanes, _optimized(plan, _deep(plan)))
        for n, level in enumerate(levels)
    }


def _beginning(plan: FftPlan) -> Blocks:
    """For native input: put lane `l` at the combination's input `l`, and combine."""
    count, depths = plan.processors, _optimized(plan, _deep(plan))
    blocks: Blocks = {"lanes": Shuffle(samples(plan.spec.width, count), plan.lane_bins.tolist())}
    for n, level in enumerate(plan.levels):
        blocks[f"combination{n}"] = combination(replace(level, after=None), count, depths)
        if level.after:
            blocks[f"twiddle{n}"] = TwiddleStage(level.after, count, depths=depths)
    return blocks


def _ending(plan: FftPlan, depths: Pipelining) -> Blocks:
    """Put the combination's output `l` on lane `l`, keep the port's lanes, and scale."""
    count, beat = plan.processors, samples(plan.output.width, plan.processors)
    lanes, offset = divmod(plan.centering, plan.points)
    outputs = (plan.lane_bins + lanes) % count
    blocks: Blocks = {"lanes": Shuffle(beat, outputs.argsort().tolist())}
    if offset and count > 1:
        wraps = plan.beat_bins + offset >= plan.points
        blocks["carry"] = LaneCarry(beat, wraps.tolist())
    if plan.rounds > 1:
        blocks["selector"] = LaneSelector(beat, plan.lanes, plan.points, doublings(plan.spec))
    return blocks | _scaling(plan, depths)


def _scaling(plan: FftPlan, depths: Pipelining) -> Blocks:
    if plan.scaling:  # The output port does the rest.
        blocks: Blocks = {"round": _rounders(plan.output, plan.lanes, depths)}
        meter = {"meter": FrameExponent(plan.scaling, plan.lanes, plan.beats)}
        return blocks | (meter if _metered(plan) else {})
    widths = plan.output.rounding.width, plan.out_width
    # Rounding and saturation are a step each. A memory behind them can be their last register,
    # with one more step for the barrel shifter of several lanes.
    joined = depths.steps > 1 and widths[0] > widths[1]
    steps = 1 + joined + (plan.lanes > 1)
    to_memory = not depths.relay and _order(plan) is not None and steps <= depths.steps
    saturator = partial(Saturator, *widths, depths=_optimized(plan, depths).open(to_memory))
    return {
        "round": _rounders(plan.output, plan.lanes, depths.open(joined)),
        "saturate": Lanewise(saturator, plan.lanes),
    }


def _rounders(step: Round, lanes: int, depths: Pipelining) -> Block:
    return Lanewise(partial(Rounder, step.width, step.rounding, depths=depths), lanes)
