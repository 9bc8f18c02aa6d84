"""The cores that a search found, for people and for programs, and how to generate each."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from parafft.boards.synth.flow import resources
from parafft.generators.export import manifest

from .candidates import Candidate
from .spaces import Space

#: The resources that a plan counts, and need not estimate.
_EXACT = ("dsps", "sprams")


class Listing:
    """The `cores` of a `space`, best first.

    Flags cannot give a chain, or a window's values. Such a core's command reads a manifest, which
    is named after the `plot` and the core's rank.
    """

    def __init__(self, space: Space, cores: list[Candidate], plot: Path) -> None:
        self._space, self._cores, self._plot = space, cores, plot

    def manifests(self) -> dict[Path, str]:
        """The files that the commands need."""
        return {
            self._path(rank): manifest.to_json(c.spec, latency=c.latency, interval=c.interval)
            for rank, c in enumerate(self._cores, 1)
            if not c.has_flags
        }

    def table(self) -> str:
        """A row for each core, and under it the command that generates it."""
        device = self._cores[0].device
        speed = ("MS/s", "MHz") if self._cores[0].mhz else ("Samples a cycle",)
        area = (words[0].upper() + words[1:] for words in resources(device).values())
        heads = *speed, *area, "Latency", "Interval", "Of device"
        widths = [max(len(head) + 2, 9) for head in heads]
        lines = ["   " + "".join(map(str.rjust, heads, widths))]
        for rank, core in enumerate(self._cores, 1):
            cells = (f" {cell}" for cell in _cells(core))
            lines.append(f"{rank:>2}.{''.join(map(str.rjust, cells, widths))}")
            if not core.has_flags and (choices := self._space.choices(core.spec)):
                lines.append(f"    With {choices}:")
            lines.append(f"    {self._command(rank, core)}")
        lines += ["", "~ marks an estimate. Latency and interval are in cycles."]
        if not all(core.exact_timing for core in self._cores):
            lines.append("< marks an upper bound, so that core may be faster than its row says.")
        if not device.family.timed:
            lines.append(f"No clock rate is claimed. {device.untimed}")
        if device.overclocked:
            rating = replace(device, overclocked=False).rating
            passed = f"{rating.mhz:g} MHz, which is {rating.basis}."
            if (self._cores[0].spec.mhz or 0) > rating.mhz:
                lines.append(f"Your clock is above the rating of {passed}")
            else:
                lines.append(f"No core reaches the rate within {passed}")
                lines.append("These pass that rating, so `parafft build` needs --mhz for them.")
        return "\n".join(lines)

    def entries(self) -> list[dict[str, Any]]:
        """What `parafft explore --json` prints."""
        names = "latency", "interval", "exact_timing"
        return [
            {
                "command": self._command(rank, core),
                "choices": self._space.choices(core.spec),
                "estimated": not core.measured,
                "msps": core.mhz and round(core.rate / 1e6, 2),
                "mhz": core.mhz and round(core.mhz, 1),
                "above_rating": core.device.overclocked,
                **{name: getattr(core.area, name) for name in resources(core.device)},
                **{name: getattr(core, name) for name in names},
            }
            for rank, core in enumerate(self._cores, 1)
        ]

    def _command(self, rank: int, core: Candidate) -> str:
        if core.has_flags:
            return manifest.command(core.spec)
        return f"parafft generate --spec {shlex.quote(self._path(rank).as_posix())}"

    def _path(self, rank: int) -> Path:
        return manifest_path(self._plot, str(rank))


def manifest_path(plot: Path, rank: str) -> Path:
    return plot.with_name(f"{plot.stem}-{rank}.json")


def _cells(core: Candidate) -> tuple[str, ...]:
    about = "" if core.measured else "~"
    bound = "" if core.exact_timing else "<"
    speed: tuple[str, ...] = (f"{core.rate:.3g}",)
    if core.mhz is not None:
        guessed = about if core.device.family.timed else ""
        speed = guessed + _msps(core.rate / 1e6), f"{guessed}{core.mhz:.0f}"
    area = (
        f"{'' if name in _EXACT else about}{getattr(core.area, name):,}"
        for name in resources(core.device)
    )
    cycles = f"{bound}{core.latency:,}", f"{bound}{core.interval:,}"
    return *speed, *area, *cycles, f"~{core.share:.0%}"


def _msps(msps: float) -> str:
    return f"{msps:,.1f}" if msps >= 10 else f"{msps:.3g}"
