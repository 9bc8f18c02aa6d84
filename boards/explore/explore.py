"""Choosing a core: search, measure the front-runners, and list them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from parafft.boards.synth.devices import Device
from parafft.boards.synth.figures import smaller
from parafft.generators.export.manifest import command
from parafft.generators.support.errors import CheckError, InputError

from .candidates import Candidate
from .farm import measure_all
from .search import ranked, search, unbeaten
from .spaces import Space

#: The most cores that are listed.
LISTED = 8


@dataclass(frozen=True)
class Exploration:
    """The cores that fit and that no other beats, and the `best` for the rate, best first."""

    fitting: list[Candidate]
    best: list[Candidate]


def explore(
    space: Space,
    device: Device,
    rate: float,
    *,
    measure: int = 0,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> Exploration:
    """Place and route the best `measure` cores. Raises `CheckError` if none meets the need.

    The search chooses each core's clock, unless the space gives one. A device that cannot be timed
    is only synthesized, and a `rate` then needs that clock. Clocks above the device's rating are
    offered only if they are asked for, or if no core reaches the rate within it.
    """
    kinds = space.kinds()
    mhz, timed = kinds[0][0].mhz, device.family.timed
    if not timed and rate and not mhz:
        raise InputError(f"{device.untimed} So --rate needs your own clock rate, as in --mhz 200.")
    if timed and mhz and mhz > device.rating.mhz:
        device = replace(device, overclocked=True)
    fitting = search(kinds, device, rate)
    if timed and not mhz and not ranked(fitting, rate) and device.ceiling != device.rating:
        overclocked = replace(device, overclocked=True)
        if ranked(faster := search(kinds, overclocked, rate), rate):
            device, fitting = overclocked, faster
    fitting = unbeaten(_reaching(fitting, mhz, device))
    if runners := ranked(fitting, rate)[:measure]:
        results = measure_all([runner.spec for runner in runners], device, scheduler, progress)
        fitting = [candidate for candidate in fitting if candidate not in runners]
        fitting += [
            c.with_figures(found) for c, found in zip(runners, results, strict=True) if found
        ]
        fitting = _reaching(fitting, mhz, device)
    if not (best := ranked(fitting, rate)[:LISTED]):
        cause = f"No core like this fits {device.name}, by the estimates. Try a larger device, "
        cause += f"{smaller(kinds[0][0])}."
        if fitting:
            cause = _too_slow(space, max(fitting, key=lambda core: core.rate), rate)
        raise CheckError(f"{cause}\n{space.narrowing()}".rstrip())
    return Exploration(fitting, best)


def _reaching(fitting: list[Candidate], mhz: float | None, device: Device) -> list[Candidate]:
    """Those that run at the user's clock rate, if there is one."""
    reaching = [core for core in fitting if (core.mhz or 0) >= (mhz or 0)]
    if fitting and not reaching:
        raise CheckError(
            f"No core like this is expected to reach --mhz {mhz:g} on {device.name}. "
            f"The fastest gives {max(core.mhz or 0 for core in fitting):.0f} MHz."
        )
    return reaching


def _too_slow(space: Space, fastest: Candidate, rate: float) -> str:
    core = command(fastest.spec) if fastest.has_flags else space.choices(fastest.spec)
    return (
        f"No core on {fastest.device.name} reaches {rate / 1e6:,g} MS/s. The fastest gives "
        f"{'' if fastest.measured else 'an estimated '}{fastest.rate / 1e6:,.1f}: "
        f"{core or 'the core as it is'}"
    )
