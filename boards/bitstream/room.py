"""Whether a core has room on a board, by its cost and without synthesis."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from parafft.boards.explore.spaces import assignments, varied
from parafft.boards.gateware.result_buffer import ResultBuffer
from parafft.boards.link.nameplate import in_brief
from parafft.generators.chain.chain import Chain
from parafft.generators.core.core import Core
from parafft.generators.core.cost import Cost, tally
from parafft.generators.core.fed import fed
from parafft.generators.export.manifest import flags
from parafft.generators.fft.factors import primes
from parafft.generators.fft.options import processor_count
from parafft.generators.spec.description import Description, ports_of
from parafft.generators.spec.spec import Spec
from parafft.generators.support.advice import spelled
from parafft.generators.support.errors import InputError, SpecError
from parafft.hdl.base.part import Part

from .analyser import DEFAULTS
from .catalog import Board
from .clock import clocked

#: The LUTs and the block RAMs of the link and the self-test.
_LINK_LUTS, _LINK_BLOCK_RAMS = 1000, 3
#: With a source, the link has no buffers for packets.
_NAMEPLATE_BLOCK_RAMS = 1
#: The share of the LUTs that an estimate may fill: a core has up to two flip-flops for each.
_LUT_SHARE = {"ecp5": 0.42, "ice40": 0.5}
#: The same on a serial engine, where a core has about one.
_SERIAL_LUT_SHARE = 0.7
#: An estimate that is this many times the room cannot be wrong enough for the core to fit.
_HOPELESS = 1.5
#: Leaves the choices that depend on the size, the processors or the engine to parafft again.
_OPEN = {"radix": None, "bpes": None, "lanes": None, "split": False, "butterfly": "factored"}


def sure_shortages(board: Board, core: Core) -> list[str]:
    """What the core certainly lacks. Synthesis may find more, but can take minutes."""
    cost, room = _cost(core), board.device.capacity
    exact = core.spec.target != "generic"
    needs = {
        "DSPs": (cost.dsps, room.dsps, exact),
        "block RAMs": (cost.block_rams, room.block_rams, False),
        "LUTs": (cost.luts, room.luts, False),
    }
    return [
        f"{'' if exact else 'about '}{needed:,} {words}, of {present:,}"
        for words, (needed, present, exact) in needs.items()
        if needed > present * (1 if exact else _HOPELESS)
    ]


def advice(board: Board, spec: Description) -> str:
    """A sentence that names a core like `spec` which fits, or else the board's default one."""
    smaller = _smaller_specs(spec) if isinstance(spec, Spec) else _smaller_chains(spec)
    for core, words in smaller:
        with suppress(InputError):  # A smaller chain may not keep up with a source.
            built = core if core.source == "stream" else clocked(core, board)
            if core != spec and _has_room(board, Core(built)):
                return f"By estimate, this fits: {words}"
    if spec.source != "stream":
        return _for_source(board, spec)
    return f"This fits: {in_brief(board.spec({}))}"


def _for_source(board: Board, spec: Description) -> str:
    if board.device.family.name == "ice40" and spec.source != "adc":
        default = spelled(DEFAULTS["ice40"])
        return f"This fits, with --source {spec.source} at an audio rate: {default}"
    return "Use a smaller --size or --sample-rate, narrower words, or a larger board."


def _smaller_specs(spec: Spec) -> Iterator[tuple[Description, str]]:
    for changes in _reductions(spec):
        with suppress(SpecError):
            smaller = Spec.from_dict(spec.to_dict() | _OPEN | changes)
            yield smaller, flags(smaller)


def _smaller_chains(chain: Chain) -> Iterator[tuple[Description, str]]:
    """Fewer lanes, and then the smaller engines."""
    lanes = chain.input.lanes
    ways = [(fewer, dict[str, str]()) for fewer in range(lanes - 1, 0, -1) if lanes % fewer == 0]
    for fewer, own in [*ways, (1, {"engine": "iterative"}), (1, {"engine": "serial"})]:
        words = f"the same design with lanes = {fewer} under [input]"
        if own:
            words += f", and {assignments(own)} in each transform"
        with suppress(SpecError):
            yield varied(chain, {"lanes": fewer}, own, overriding=True), words


def _reductions(spec: Spec) -> Iterator[dict[str, Any]]:
    """Give up speed first, then points."""
    count, size = processor_count(spec), spec.size
    yield from ({"processors": fewer} for fewer in range(count, 0, -1) if count % fewer == 0)
    small = [{"processors": 1, "engine": engine} for engine in ("iterative", "serial")]
    yield from small
    for factor in primes(size)[:-1]:
        size //= factor
        yield from (each | {"size": size, "shift": None} for each in small)


def _cost(core: Core) -> Cost:
    """With a source, that and the buffer for its results count too."""
    if core.spec.source == "stream":
        return core.cost
    # They share the SPRAMs, and the core comes first.
    both, spec = Part({}), core.spec
    both.add("core", fed(core))
    both.add("buffer", ResultBuffer(ports_of(spec), spec.target, core.pace))
    return tally(both, spec.target, spec.optimize)


def _has_room(board: Board, core: Core) -> bool:
    cost, room = _cost(core), board.device.capacity
    link_block_rams = _LINK_BLOCK_RAMS if core.spec.source == "stream" else _NAMEPLATE_BLOCK_RAMS
    share = _SERIAL_LUT_SHARE if core.plan.beat_cycles > 1 else _LUT_SHARE[board.device.family.name]
    return (
        cost.dsps <= room.dsps
        and cost.block_rams + link_block_rams <= room.block_rams
        and cost.luts + _LINK_LUTS <= share * room.luts
    )
