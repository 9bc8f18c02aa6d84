"""`parafft build`: a core, its link and its self-test, as a bitstream for a board."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from pathlib import Path

from parafft.boards.gateware.design import Design
from parafft.boards.link.nameplate import in_brief
from parafft.boards.link.selftest import SelfTest
from parafft.boards.synth.devices import Rating
from parafft.boards.synth.flow import FitError, resources
from parafft.boards.synth.placer import placer_options, with_floorplan
from parafft.generators.core.core import Core
from parafft.generators.export import manifest
from parafft.generators.spec.description import Description, source_of
from parafft.generators.support import files, tools
from parafft.generators.support.errors import CheckError
from parafft.generators.support.rates import in_hertz

from . import room
from .bitstream import Bitstream, TimingError, Toolchain
from .catalog import Board
from .clock import clocked, keeps_up
from .link_load import link_load
from .pins import Wiring, source_pins


def build(
    board: Board,
    spec: Description,
    folder: Path,
    *,
    mhz: float | None = None,
    pins: Wiring | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> str:
    """Write the bitstream and the core's manifest, and return a report for people.

    `mhz` takes the place of the core's own. The core has the registers for that clock, and never
    runs faster. `pins` say where a source is wired, as from `parse_pins`. A design that does not
    fit or misses timing raises `CheckError`, and nothing is written.
    """
    path = folder / board.bitstream
    files.check_writable(path, path.with_suffix(".json"))
    wiring = source_pins(board, spec, pins or {})
    built = spec if mhz in (None, spec.mhz) else replace(spec, mhz=mhz)
    if spec.source != "stream":
        built = clocked(built, board)
    core = with_floorplan(Core(built), board.device)
    toolchain = Toolchain(board, built.mhz, progress, placer_options(core.spec), wiring)
    progress("Generating the design")
    if shortages := room.sure_shortages(board, core):
        raise _no_room(board, spec, shortages)
    progress("Working out the self-test's checksum")
    expected = SelfTest.for_plan(core.plan).expected_checksum(core.plan)
    design = Design(core, expected, link_hz=toolchain.crystal_hz, baud=board.baud, board=board.name)
    try:
        with tools.scratch() as scratch:
            bitstream = toolchain.run(design, scratch)
    except FitError as error:
        raise _no_room(board, spec, error.shortages) from error
    except TimingError as error:
        if error.core_mhz is None or not keeps_up(spec, error.core_mhz):
            raise CheckError(f"{error} {room.advice(board, spec)}") from error
        rate = ceil(100 * error.core_mhz) / 100
        advice = f"Try --mhz {rate:g}"
        if spec.source == "stream":
            advice += ", or leave --mhz out for the fastest clock within the rating"
        raise CheckError(f"{error} {advice}.") from error
    text = manifest.to_json(core.spec, latency=core.latency, interval=core.interval)
    files.write_all({path: bitstream.content, path.with_suffix(".json"): text})
    return _report(board, spec, core, bitstream, path)


def _no_room(board: Board, spec: Description, shortages: list[str]) -> CheckError:
    cause = f"The design does not fit the {board.name}: it needs {'; '.join(shortages)}."
    return CheckError(f"{cause}\n{room.advice(board, spec)}")


def _rating(rating: Rating, mhz: float) -> str:
    text = f"{rating.mhz:g} MHz: {rating.basis}"
    if mhz > rating.mhz:
        return f"{text}. The clock is above it: see that the board passes its self-test"
    return text


def _report(board: Board, spec: Description, core: Core, bitstream: Bitstream, path: Path) -> str:
    area = [
        f"{getattr(bitstream.area, name):,} of {getattr(board.device.capacity, name):,} {words}"
        for name, words in resources(board.device).items()
    ]
    rate = bitstream.mhz * float(core.plan.ports.throughput) / core.interval
    bound = "" if core.exact_timing else ", or better"
    rows = {
        "Core": in_brief(spec),
        "Device": board.device.part,
        "Area": ", ".join(area),
        "Clock": f"{bitstream.mhz:.1f} MHz; timing is met (nextpnr: {bitstream.nextpnr_mhz:.1f})",
        "Rating": _rating(board.device.rating, bitstream.mhz),
        "Throughput": f"{rate:,.1f} MS/s, a frame every {core.interval:,} cycles{bound}",
    }
    if source := source_of(core.spec):
        del rows["Throughput"]
        rows["Source"] = f"{source.kind} at {in_hertz(source.rate)}"
        if source.pin_clock:
            rows["Source"] += f", with a clock of {in_hertz(source.pin_clock)} on its pin"
        rows["Source"] += f"; the chain keeps up with {in_hertz(source.highest_rate)}"
        rows["Link"], rows["Results"] = link_load(core.spec, board.baud)
    rows["Bitstream"] = str(path)
    return "\n".join(f"{name:<12}{value}" for name, value in rows.items())
