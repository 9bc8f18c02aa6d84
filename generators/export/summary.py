"""What a user must know of a core at first sight."""

from parafft.generators.chain.plan import Plan
from parafft.generators.core.core import Core
from parafft.generators.core.cost import Cost
from parafft.generators.sources.plan import SourcePlan
from parafft.generators.support.rates import in_hertz

from .area import FAMILIES
from .pinout import in_words
from .scale import factor, flagged_transform, round_trip, shift_of
from .text import one_line
from .wrappers import wrapper_of


def summary(core: Core, cost: Cost) -> dict[str, str]:
    """A line or two under each of a few headings."""
    plan, wrapper = core.plan, wrapper_of(core)
    control = (pin.name for pin in wrapper.pins if "_" not in pin.name)
    buses = [
        f"{pin.name} {pin.bits} bits {pin.direction}"
        for pin in wrapper.pins
        if pin.name.endswith("tdata")
    ]
    ports = f"{', '.join(control)} and {wrapper.kind}"
    rows = {
        "Ports": f"{ports}: {', '.join(buses)}" if buses else ports,
        **({"Source": _source(wrapper.source)} if wrapper.source else {}),
        "In": in_words(plan.i),
        "Stages": ", ".join(one_line(stage.label()[0]) for stage in plan.stages),
        "Out": in_words(plan.o),
        "Scaling": _scaling(core),
    }
    if len(plan.stages) == 1:
        del rows["Stages"]
    if trip := round_trip(core):
        rows["Round trip"] = trip.replace(". ", ".\n")
    bound = "" if core.exact_timing else "at most "
    sprams = f"SPRAMs {cost.sprams}, " if cost.sprams else ""
    return rows | {
        "Latency": f"{bound}{wrapper.latency:,} cycles; "
        f"from frame to frame, {bound}{core.interval:,}",
        "Cost": f"DSPs {cost.dsps:,}, block RAMs ~{cost.block_rams:,}, {sprams}"
        f"LUTs ~{cost.luts:,}, flip-flops ~{cost.flip_flops:,}, "
        f"estimated for {FAMILIES[plan.target]}",
    }


def _source(source: SourcePlan) -> str:
    return (
        f"{source}; the chain keeps up with {in_hertz(source.highest_rate)}, "
        f"behind a FIFO of {source.depth:,}"
    )


def _scaling(core: Core) -> str:
    if (stage := flagged_transform(core)) is None:
        return _scale(core.plan)
    what = {"forward": "DFT", "inverse": "inverse DFT", "runtime": "DFT or its inverse"}
    words = f"{what[stage.direction]} / 2**{shift_of(stage)}"
    if stage.scaling != "fixed":
        words += f", for each frame's {shift_of(stage)} of 0 to {stage.shift}"
    return f"{words}, in {stage.order} order"


def _scale(plan: Plan) -> str:
    words = f"a word times {factor(plan.o.scale)} is the stages' formula"
    if plan.o.quantity == "decibels":
        words = f"the power before the logarithm, times {factor(plan.o.scale)}, is the formula's"
    if plan.o.scaling == "block":
        return f"{words}, at an exponent of 0"
    return f"{words}, at the largest shift" if plan.o.scaling == "runtime" else words
