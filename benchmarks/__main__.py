"""Measure, and rewrite the tables in the docs: `python -m benchmarks [PART]...`."""

import click

from . import claim, clocks, frames, jobs, speed, tools, xilinx

PARTS = {
    "speed": speed.main,
    "clocks": clocks.main,
    "frames": frames.main,
    "claim": claim.main,
    "tools": tools.main,
    "xilinx": xilinx.main,
    "jobs": jobs.main,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    for part in parts or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main()
