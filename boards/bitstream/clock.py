"""The core's clock. A source's dividers must know its real rate before the design is made."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from math import ceil

from parafft.boards.gateware.pll import Setting, fastest, pll_of
from parafft.generators.chain.plan import Plan, plan_chain
from parafft.generators.sources.plan import plan_source
from parafft.generators.sources.rules import wanted_rate
from parafft.generators.spec.description import Description, chain_of
from parafft.generators.support.advice import Refusal
from parafft.generators.support.errors import InputError, SpecError
from parafft.hdl.ir.pipelining import Pipelining, depths_for

from .catalog import Board

#: A sample rate that is off by no more than this share is as good as the one that was asked for.
_NEAR = 0.005
#: To come nearer to that rate, the clock may be so many times the slowest that keeps up.
_LEEWAY = 1.5


def pll_setting(board: Board, mhz: float) -> Setting:
    """That of the PLL's next rate at or below `mhz`. Raises `InputError`."""
    platform, ceiling = board.open_platform(), board.device.ceiling
    pll = pll_of(platform, board.device.family.name)
    crystal_mhz = platform.default_clk_frequency / 1e6
    if not mhz <= ceiling.mhz or (setting := fastest(pll, crystal_mhz, mhz)) is None:
        least = min(each.mhz for each in pll.settings(crystal_mhz))
        raise InputError(
            f"--mhz {mhz:g} is outside {least:g} to {ceiling.mhz:g}. The least is that of "
            f"the {board.name}'s PLL, and the most is {ceiling.basis}."
        )
    return setting


def keeps_up(spec: Description, mhz: float) -> bool:
    """Whether the source, if there is one, and the chain work with this clock."""
    return spec.source == "stream" or any(_errors(spec, [mhz]))


def clocked(spec: Description, board: Board) -> Description:
    """`spec`, which has a source, with a rate of the board's PLL as its `mhz`.

    That is the next one at or below its own. If it has none, it is about the slowest that keeps up
    with the source, which is the surest to meet timing and the quickest to simulate. Raises
    `InputError` if the chain cannot keep up.
    """
    rates = _rates(board)
    if spec.mhz is None:
        if (best := _best(spec, rates)) is None:
            raise _too_slow(spec, rates[-1])
        return replace(spec, mhz=best)
    if not keeps_up(spec, mhz := pll_setting(board, spec.mhz).mhz):
        best = _best(spec, rates)
        way = f"Try --mhz {ceil(1000 * best) / 1000:g}." if best else "Lower the --sample-rate."
        raise SpecError(
            f"For --mhz {spec.mhz:g} the PLL gives {mhz:g} MHz, which is too slow for this "
            f"source and chain. {way}"
        )
    return replace(spec, mhz=mhz)


def _rates(board: Board) -> list[float]:
    """Those within the device's rating, the slowest first."""
    platform, device = board.open_platform(), board.device
    settings = pll_of(platform, device.family.name).settings(platform.default_clk_frequency / 1e6)
    return sorted({setting.mhz for setting in settings if setting.mhz <= device.rating.mhz})


def _best(spec: Description, rates: list[float]) -> float | None:
    # A large transform may get more registers at a rate than in the plan that the rate shared.
    while (mhz := _nearest(spec, rates)) and not keeps_up(spec, mhz):
        rates = rates[rates.index(mhz) + 1 :]
    return mhz


def _nearest(spec: Description, rates: Iterable[float]) -> float | None:
    tried: list[tuple[float, float]] = []
    for error, mhz in _errors(spec, rates):
        if tried and mhz > _LEEWAY * tried[0][1]:
            break
        if error <= _NEAR:
            return mhz
        tried.append((error, mhz))
    return min(tried)[1] if tried else None


def _errors(spec: Description, rates: Iterable[float]) -> Iterator[tuple[float, float]]:
    """For each clock rate that works: the share by which the sample rate is off, and that rate."""
    # A chain's pace depends on the clock only through its registers, so many rates share a plan.
    plans = dict[Pipelining, Plan]()
    for mhz in rates:
        trial, registers = _at(spec, mhz), depths_for(spec.target, mhz)
        if registers not in plans:
            plans[registers] = _plan_at(spec, mhz)
        with suppress(Refusal):
            yield abs(plan_source(trial, plans[registers]).rate / wanted_rate(spec) - 1), mhz


def _at(spec: Description, mhz: float) -> Description:
    """Its options with this clock, which `replace` would refuse if it is too slow."""
    trial = copy(spec)
    vars(trial)["mhz"] = mhz
    return trial


def _plan_at(spec: Description, mhz: float) -> Plan:
    chain = chain_of(spec)
    options = {"target": spec.target, "optimize": spec.optimize}
    return plan_chain(chain.input, chain.stages, **options, mhz=mhz)


def _too_slow(spec: Description, mhz: float) -> SpecError:
    """The source's own refusal at the fastest clock, without its advice of a faster one."""
    try:
        plan_source(_at(spec, mhz), _plan_at(spec, mhz))
    except Refusal as refusal:
        ways = [way for way in refusal.ways if "mhz" not in way]
        if getattr(spec, "engine", None) in ("iterative", "serial"):
            ways.append({"engine": "pipelined"})
        return Refusal(f"The board's fastest clock is {mhz:g} MHz. {refusal.cause}", *ways)
    raise AssertionError("no clock was found, though the fastest works")
