"""`parafft explore`."""

from __future__ import annotations

import json
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING

import click

from parafft.boards.synth.devices import DEVICES
from parafft.generators.support.advice import AUTO
from parafft.generators.support.errors import InputError
from parafft.generators.support.files import check_writable, write_all
from parafft.generators.support.pictures import picture_format

from .grades import speed_grade_option
from .options import Given, described, design_keys, given_options, option_files
from .progress import progress
from .rates import Rate

if TYPE_CHECKING:  # It loads numpy, which the help does without.
    from parafft.boards.explore.candidates import Candidate
    from parafft.boards.explore.spaces import Space

FRONT_RUNNERS = 3


@click.command("explore")
@given_options
@click.option("--device", type=click.Choice(list(DEVICES)), required=True, help="The FPGA.")
@speed_grade_option
@click.option(
    "--rate", type=Rate(), default=0, help="Input samples a second that you need, as in 400M."
)
@click.option("--measure", is_flag=True, help=f"Place and route the best {FRONT_RUNNERS} cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Measure on the Dask cluster at this address.")
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    default="build/explore.png",
    help="Where to draw rate against area. Default: build/explore.png.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
def command(
    options: Given,
    device: str,
    speed_grade: int | None,
    rate: float,
    measure: bool,
    scheduler: str | None,
    plot: Path,
    as_json: bool,
) -> None:
    """List the cores that meet a need, those that leave most of the device first.

    The engine, the processors, the radix, --continuous, --optimize and --mhz are searched, unless
    you give them. In a design file the processors follow the input's lanes, and each result's
    manifest is written beside the plot.
    """
    from parafft.boards.explore.candidates import engine
    from parafft.boards.explore.explore import explore
    from parafft.boards.explore.listing import Listing
    from parafft.boards.explore.tradeoff import MSPS, PER_CYCLE, Point, draw
    from parafft.generators.spec.description import make_plan

    if not isfinite(rate) or rate < 0:
        raise InputError(f"--rate {rate} is no number of samples a second. Try --rate 400M.")
    chosen = DEVICES[device].graded(speed_grade)
    kind = picture_format(plot)
    check_writable(plot)
    _check_spared(plot)
    space = _space(options, chosen.family.name)
    runners = FRONT_RUNNERS if measure or scheduler is not None else 0
    with progress() as announce:
        found = explore(
            space, chosen, rate, measure=runners, scheduler=scheduler, progress=announce
        )
    points = []
    unit, scale = (MSPS, 1e6) if found.best[0].mhz else (PER_CYCLE, 1)
    for core in found.fitting:
        rank = f"{found.best.index(core) + 1}. " if core in found.best else ""
        series, luts = engine(make_plan(core.spec)), core.area.luts
        points.append(Point(series, rank + _label(core), luts, core.rate / scale, core.measured))
    what = f"{options['size']} points" if isinstance(options, dict) else f"The chain {options.name}"
    picture = draw(points, f"{what} on {device}", rate / scale, kind, unit)
    listing = Listing(space, found.best, plot)
    write_all({plot: picture, **listing.manifests()})
    if as_json:
        click.echo(json.dumps(listing.entries(), indent=2))
    else:
        click.echo(f"{listing.table()}\nRate against area is drawn in {plot}.")
    if note := space.narrowing():
        click.echo(note, err=True)


def _label(core: Candidate) -> str:
    from parafft.boards.explore.candidates import processors
    from parafft.generators.spec.description import make_plan

    plan = make_plan(core.spec)
    words = [f"P = {processors(plan)}"]
    words += {"luts": ["lean"], "rams": ["few RAMs"]}.get(core.spec.optimize, [])
    words += ["continuous"] * any(each.spec.continuous for each in plan.transforms)
    return ", ".join(words + [f"{mhz:g} MHz" for mhz in [core.spec.mhz] if mhz])


def _space(options: Given, target: str) -> Space:
    from parafft.boards.explore.spaces import DesignSpace, FlagSpace
    from parafft.generators.chain.chain import Chain

    if isinstance(options, dict):
        return FlagSpace({"target": target} | options)
    chain = described(options, target=target)
    assert isinstance(chain, Chain)
    # A chain has a value for these two whether its file gives one or not. A manifest gives both.
    kept, flags = {"lanes", "optimize"}, click.get_current_context().params
    if (keys := design_keys()) is not None:
        kept &= keys
    if flags["optimize"]:
        kept = kept - {"optimize"} if flags["optimize"] == AUTO else kept | {"optimize"}
    return DesignSpace(chain, frozenset(kept))


def _check_spared(plot: Path) -> None:
    """No result's manifest may replace a file that the command reads."""
    from parafft.boards.explore.listing import manifest_path

    for path, flag in option_files().items():
        rank = path.stem.rpartition("-")[2]
        if rank.isdigit() and manifest_path(plot, rank).resolve() == path.resolve():
            raise InputError(
                f"A result could replace {path}, which is the file of {flag}. Results are named "
                "after the plot, so give another --plot."
            )
