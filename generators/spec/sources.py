"""What `--source` implies for the other flags, and the faster engines that a refusal offers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from parafft.generators.chain.plan import Plan
from parafft.generators.sources.plan import TooSlow, check_source
from parafft.generators.sources.rules import MICROPHONES, check_source_options, settled_rates
from parafft.generators.support.advice import Options, Refusal

if TYPE_CHECKING:
    from .spec import Spec


def settle_for_source(spec: Spec) -> None:
    """A microphone's samples are real, and a source gives one at a time unless asked for more."""
    values = vars(spec)
    values |= settled_rates(spec)
    check_source_options(spec)
    if spec.source in MICROPHONES and spec.real is False:
        values["real"] = True
    alone = spec.processors in (None, 1, "1", (1,), [1])
    if spec.source != "stream" and spec.real and spec.lanes is None and alone:
        values["lanes"] = 1


def check_spec_source(spec: Spec, plan: Plan) -> None:
    """As `check_source`, but a chain that is too slow is first offered a faster one."""
    try:
        check_source(spec, plan)
    except TooSlow as refusal:
        faster: list[Options] = []
        if spec.engine == "serial":
            faster.append({"engine": "iterative"})
        elif spec.engine == "iterative":
            faster.append({"engine": "pipelined"})
        elif spec.hop and spec.hop < spec.size:
            faster.append({"hop": min(2 * spec.hop, spec.size)})
        elif spec.source == "adc":
            lanes = 2 * plan.i.lanes
            faster.append({"processors": lanes // 2 if spec.real else lanes, "lanes": lanes})
        raise Refusal(refusal.cause, *faster, *refusal.ways) from None
