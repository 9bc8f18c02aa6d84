"""From a plan to the blocks of its pipeline."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod

from parafft.generators.plan.plan import Plan
from parafft.generators.plan.ports import transform_ports
from parafft.generators.plan.sizes import doublings
from parafft.hdl.arith.rounder import Rounder
from parafft.hdl.arith.saturator import Saturator
from parafft.hdl.base.block import Block
from parafft.hdl.base.lanewise import Lanewise, Shuffle
from parafft.hdl.base.sample import samples
from parafft.hdl.butterfly.combination import combination
from parafft.hdl.frame.order import Order
from parafft.hdl.frame.ports import MISFRAMED, OVERFLOW, Port, Ports
from parafft.hdl.ir.operations import Round, Stage
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.iterative.processor import IterativeProcessor
from parafft.hdl.pipelined.processor import PipelinedProcessor
from parafft.hdl.reorder.lane_selector import LaneCarry, LaneSelector
from parafft.hdl.scaling.exponent import FrameExponent
from parafft.hdl.scaling.scaler import Scaler
from parafft.hdl.stream.input_port import routing_cycles
from parafft.hdl.stream.section import Section, Timing
from parafft.hdl.twiddle.twiddle_stage import TwiddleStage
from parafft.hdl.vendor import target_for

Blocks = dict[str, Block]


def whole(plan: Plan) -> Section:
    """All of a core, behind an input of one lane for each processor."""
    return between(plan, wide_ports(plan, late(plan)))


def between(plan: Plan, ports: Ports, outside: int = 0) -> Section:
    """The same, with these ports. `outside` is for the `Section`."""

    def blocks(depths: Pipelining) -> Blocks:
        if plan.transposed:
            return _beginning(plan) | _processors(plan, 1, depths) | _scaling(plan, depths)
        return _processors(plan, 1, depths) | _levels(plan, plan.levels, 1) | _ending(plan, depths)

    return _for_target(plan, lambda *timing: _last(plan, ports, blocks, *timing, outside=outside))


def late(plan: Plan) -> int:
    """The cycles that a `Framer` just before a pipeline has to reach the lanes and the fields."""
    spec = plan.spec
    framed = spec.prefix == "remove" or doublings(spec)
    direct = spec.engine == "pipelined" and not (plan.chain or spec.split)
    return 1 + routing_cycles(plan.lanes) if framed and direct else 0


def section_ports(plan: Plan) -> Ports:
    """The transform's streams, behind the removal of a prefix."""
    ports = transform_ports(plan.spec, plan)
    if ports.prefix == "remove":
        return replace(ports, i=ports.i.without("prefix"), prefix="none")
    return ports


def wide_ports(plan: Plan, late: int = 0) -> Ports:
    """The same, with an input of one lane for each processor."""
    ports = section_ports(plan)
    return replace(ports, i=replace(ports.i, lanes=plan.processors, beats=plan.points, late=late))


def chip(plan: Plan, cut: int = -1) -> Section:
    """What lies below level `cut` of combination, once. Below level 0, that is one processor."""
    ports = chip_ports(plan, cut)
    width, lanes = ports.o.width, ports.o.lanes
    chips = plan.processors // lanes

    def build(depths: Pipelining, at_least: Timing | None) -> Section:
        blocks = _processors(plan, chips, depths) | _levels(plan, plan.levels[:cut], chips)
        blocks["bins"] = Lanewise(partial(Saturator, width, width), lanes)
        inverse = plan.spec.direction == "inverse"
        return Section(ports, blocks, None, inverse=inverse, at_least=at_least)

    return _for_target(plan, build)


def chip_ports(plan: Plan, cut: int = -1) -> Ports:
    """The streams of that chip. It hands on every field of a frame."""
    fields = tuple(field.unlimited() for field in section_ports(plan).i.fields)
    lanes = prod(level.radix for level in plan.levels[:cut])
    width = plan.levels[cut].width if plan.levels else plan.output.width
    return Ports(
        Port(plan.spec.width, lanes, plan.points, fields),
        Port(width, lanes, plan.beats, (OVERFLOW, MISFRAMED, *fields)),
    )


def top(plan: Plan, cut: int = -1) -> Section:
    """Level `cut` of combination, and all that follows it."""

    def blocks(depths: Pipelining) -> Blocks:
        return _levels(plan, plan.levels[cut:], 1) | _ending(plan, depths)

    ports = section_ports(plan)
    i = replace(ports.i, width=chip_ports(plan, cut).o.width, lanes=plan.processors)
    # With no processor before it, only the output memory can hold a frame back until it is whole.
    held = order.frame_beats if (order := _order(plan)) else 1
    early = bool(i.fields) and held < plan.beats
    return _last(plan, replace(ports, i=i), blocks, _deep(plan), None, early=early)


def _for_target(plan: Plan, build: Callable[[Pipelining, Timing | None], Section]) -> Section:
    """With the target's own depths, and what it `keeps` of the usual timing."""
    depths = target_for(plan.spec.target).depths
    if depths.keeps == "timing":
        usual = build(DEEP, None)
        own = build(depths, usual.timing)
        # At a few points, the registers that it lacks would have let an early valid run ahead.
        return own if own.timing == usual.timing else usual
    if depths.keeps == "interval" and plan.spec.engine == "iterative":
        return build(depths, Timing(interval=build(DEEP, None).interval))
    return build(depths, None)


def _deep(plan: Plan) -> Pipelining:
    """The depths of what lies behind the processors, which a slow fabric does not shorten."""
    return target_for(plan.spec.target).depths.or_deep()


def _last(
    plan: Plan,
    ports: Ports,
    blocks: Callable[[Pipelining], Blocks],
    depths: Pipelining,
    at_least: Timing | None,
    *,
    early: bool = False,
    outside: int = 0,
) -> Section:
    """The section that ends at the core's output."""
    return Section(
        ports,
        blocks(depths),
        _order(plan),
        inverse=plan.spec.direction == "inverse",
        at_least=at_least,
        scaler=Scaler(plan.scaling, plan.lanes, depths=depths) if plan.scaling else None,
        indices=plan.bins[:, 0] if plan.spec.index else None,
        early=early,
        outside=outside,
    )


def _optimized(plan: Plan, depths: Pipelining) -> Pipelining:
    return depths.lean() if plan.spec.optimize == "luts" else depths


def passes(plan: Plan) -> Passes:
    spec = plan.spec
    centered = spec.order == "centered" and not plan.centering
    return Passes(
        plan.processor, spec.decimation == "dif", plan.bpes, centered, doublings(plan.spec)
    )


def _order(plan: Plan) -> Order | None:
    """What the output memory does. An exponent and a prefix need a whole frame, sorted or not."""
    prefix = plan.spec.prefix == "insert"
    whole = prefix or _metered(plan)
    order = partial(Order, lanes=plan.lanes, prefix=prefix, doublings=doublings(plan.spec))
    if plan.transposed or plan.sorts_itself or plan.spec.order == "native" or plan.points == 1:
        offset = plan.centering // plan.lanes * plan.transposed
        return order((plan.beats,), offset=offset, sorts=False) if whole or offset else None
    rounds = plan.rounds if whole else 1
    return order(plan.beat_digits, offset=plan.centering % plan.points, rounds=rounds)


def _metered(plan: Plan) -> bool:
    """Whether the exponent comes from the finished bins."""
    return bool(plan.scaling and plan.scaling.block and not plan.scaling.lifting)


def _processors(plan: Plan, chips: int, depths: Pipelining) -> Blocks:
    lanes = plan.processors // chips
    blocks: Blocks = {"load": _rounders(plan.load, lanes, depths)}
    if plan.spec.engine == "iterative":
        blocks["processor"] = IterativeProcessor(
            passes(plan), lanes, plan.rounds, depths=depths, scaling=plan.scaling
        )
    elif plan.processor:
        stages = [stage.divided(chips) for stage in plan.processor]
        blocks["processor"] = PipelinedProcessor(stages, lanes, depths=_optimized(plan, depths))
    return blocks


def _levels(plan: Plan, levels: tuple[Stage, ...], chips: int) -> Blocks:
    if plan.spec.engine == "iterative":
        count = sum(len(stage.digits) for stage in plan.processor)
        levels = tuple(level.merged(count) for level in levels)
    lanes = plan.processors // chips
    return {
        f"combination{n}": combination(level.divided(chips), lanes, _optimized(plan, _deep(plan)))
        for n, level in enumerate(levels)
    }


def _beginning(plan: Plan) -> Blocks:
    """For native input: put lane `l` at the combination's input `l`, and combine."""
    count, depths = plan.processors, _optimized(plan, _deep(plan))
    blocks: Blocks = {"lanes": Shuffle(samples(plan.spec.width, count), plan.lane_bins.tolist())}
    for n, level in enumerate(plan.levels):
        blocks[f"combination{n}"] = combination(replace(level, after=None), count, depths)
        if level.after:
            blocks[f"twiddle{n}"] = TwiddleStage(level.after, count, depths=depths)
    return blocks


def _ending(plan: Plan, depths: Pipelining) -> Blocks:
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


def _scaling(plan: Plan, depths: Pipelining) -> Blocks:
    blocks: Blocks = {"round": _rounders(plan.output, plan.lanes, depths)}
    if plan.scaling:  # The output port does the rest.
        meter = {"meter": FrameExponent(plan.scaling, plan.lanes, plan.beats)}
        return blocks | (meter if _metered(plan) else {})
    widths = plan.output.rounding.width, plan.out_width
    saturator = partial(Saturator, *widths, depths=_optimized(plan, depths))
    return blocks | {"saturate": Lanewise(saturator, plan.lanes)}


def _rounders(step: Round, lanes: int, depths: Pipelining) -> Block:
    return Lanewise(partial(Rounder, step.width, step.rounding, depths=depths), lanes)
