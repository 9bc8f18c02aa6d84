"""The search among a space's cores and their clocks, by the estimates."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from math import ceil

from parafft.boards.synth.devices import ICE40, Device
from parafft.boards.synth.figures import check_target
from parafft.generators.spec.description import Description, make_plan, resolved
from parafft.generators.support.errors import SpecError
from parafft.hdl.ir.pipelining import depths_for

from .candidates import Candidate, estimate, fill, processors

#: So many cores of each kind are tried, from the smallest that is fast enough.
PER_KIND = 2
#: No slower clock is chosen: it is that of the smallest boards, and a slower one saves little.
SLOWEST_MHZ = 12
#: A core that is so many times too large fits at no clock.
HOPELESS = 3


def search(kinds: list[list[Description]], device: Device, rate: float) -> list[Candidate]:
    """Those of a space's `kinds` that fit the device, up to a few of each that reach `rate`."""
    found: dict[Description, Candidate] = {}

    def once(spec: Description) -> Candidate:
        if (key := resolved(spec)) not in found:
            found[key] = _clocked(estimate(spec, device), rate)
        return found[key]

    for first, *wider in kinds:
        check_target(first, device)
        previous = once(first)
        enough = int(previous.rate >= rate > 0)
        for spec in wider:
            # Building a wide core takes a while, so first see whether it has a chance.
            plan, narrower = make_plan(spec), make_plan(previous.spec)
            growth = processors(plan) / processors(narrower)
            share = _least_share(previous, growth)
            most = previous.rate * max(growth, plan.i.lanes / narrower.i.lanes)
            if share > 1 or enough == PER_KIND:
                break
            if any(other.share <= share and other.rate >= most for other in found.values()):
                continue
            try:
                previous = once(spec)
            except SpecError:  # The floorplan that was asked for has no room for it.
                break
            enough += previous.rate >= rate > 0
    return [core for core in found.values() if core.share <= 1]


def _clocked(core: Candidate, rate: float) -> Candidate:
    """The core at the slowest clock that gives the rate or, with none, the fastest that fits."""
    if core.spec.mhz or not core.mhz or core.share > HOPELESS or (not rate and core.share <= 1):
        return core
    tiers = [tier.mhz for tier in depths_for(core.spec.target).tiers if tier.mhz < core.mhz]
    if not rate:
        return next((each for each in _at(core, tiers) if each.share <= 1), core)
    needed = max(SLOWEST_MHZ, ceil(core.mhz * rate / core.rate - 1e-9))
    clocks: list[float] = [needed] if needed <= max(tiers, default=0) else []
    return next((each for each in _at(core, clocks) if each.rate >= rate), core)


def _at(core: Candidate, clocks: list[float]) -> Iterator[Candidate]:
    return (estimate(replace(core.spec, mhz=mhz), core.device) for mhz in clocks)


def _least_share(core: Candidate, growth: float) -> float:
    """Processors share their control, so more of them take a little less than their part."""
    # On an iCE40, multipliers go into LUTs when the DSPs have run out.
    dsps = core.area.dsps / core.device.capacity.dsps * (core.device.family != ICE40)
    return 0.8 * growth * max(fill(core.area, core.device), dsps)


def ranked(candidates: list[Candidate], rate: float) -> list[Candidate]:
    """Those that reach the rate, smallest first."""
    fast_enough = (candidate for candidate in candidates if candidate.rate >= rate)
    return sorted(fast_enough, key=lambda candidate: (candidate.share, candidate.area.luts))


def unbeaten(candidates: list[Candidate]) -> list[Candidate]:
    """Without those for which another is as fast and takes no more of anything."""
    kept: list[Candidate] = []
    for core in ranked(candidates, 0):
        if not any(_beats(other, core) for other in kept):
            kept.append(core)
    return kept


def _beats(one: Candidate, other: Candidate) -> bool:
    pairs = zip(astuple(one.area), astuple(other.area), strict=True)
    return one.rate >= other.rate and all(own <= others for own, others in pairs)
