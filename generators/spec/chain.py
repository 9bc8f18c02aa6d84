"""What the options before and behind the transform must be to the others. See `rules`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from parafft.generators.support.errors import SpecError

from . import defaults, windows
from .advice import Options, Refusal, flag, spelled
from .factors import nearest
from .rules import processor_count

if TYPE_CHECKING:
    from .spec import Spec

#: The options of the chain, and the value that leaves each one out.
OFF: Options = {
    "real": False,
    "window": None,
    "hop": None,
    "taps": None,
    "output": "complex",
    "accumulate": None,
}
#: The widest power at a port. Files and numpy hold it as a signed 64-bit integer.
MAX_POWER_WIDTH = 63


def asked(spec: Spec, *among: str) -> list[str]:
    """The options of the chain that a spec has: all of them, or those `among` these."""
    return [name for name in among or OFF if getattr(spec, name) != OFF[name]]


def without(options: list[str]) -> Options:
    return {name: OFF[name] for name in options}


def _real(spec: Spec) -> None:
    if not isinstance(spec.real, bool):
        raise SpecError(f"real is true or false, not {spec.real!r}.")
    if not spec.real:
        return
    if spec.size % 2 or spec.size < 4:
        cause = "--real takes the samples in pairs, so the size is even, and 4 at least."
        raise Refusal(cause, {"size": max(4, spec.size - 1)}, {"real": False})
    if spec.direction == "runtime":
        cause = "With --real the two directions have different ports, so a core has one of them."
        raise Refusal(cause, {"direction": "forward"}, {"real": False})
    if spec.order in ("centered", "bit-reversed"):
        cause = f"--real gives half of a spectrum, which has no {spec.order} order."
        raise Refusal(cause, {"order": "natural"})
    others = asked(spec, "window", "hop", "taps", "output", "accumulate")
    if spec.direction == "inverse" and others:
        raise Refusal(
            f"{flag(others[0])} is for samples in and bins out, and --real --direction inverse "
            "goes the other way.",
            {"direction": "forward"},
            without(others),
        )


def _real_lanes(spec: Spec) -> None:
    most, lanes = 2 * processor_count(spec), defaults.lanes(spec)

    def fits(lanes: int) -> bool:
        return lanes == 1 or (lanes % 2 == 0 and most % lanes == 0)

    if spec.real and not fits(lanes):
        raise Refusal(
            f"With --real, --lanes counts real samples: 1, or an even divisor of {most}, which is "
            "two for each processor.",
            *[{"processors": lanes // 2}] * (most == 2 and lanes % 2 == 0),
            {"lanes": nearest(lanes, range(1, most + 1), fits)},
        )


def _hop(spec: Spec) -> None:
    lanes = defaults.lanes(spec)
    if spec.hop and spec.hop > spec.size:
        cause = f"--hop {spec.hop} is more than a frame of {spec.size}, so samples would be lost."
        raise Refusal(cause, {"hop": spec.size})
    if spec.hop and spec.hop % lanes:
        cause = f"A frame starts with a beat, so --hop is a multiple of the {lanes} lanes."
        raise Refusal(cause, {"hop": max(1, round(spec.hop / lanes)) * lanes})


def _unframed(spec: Spec) -> None:
    fields = {
        "direction": (spec.direction == "runtime", "forward"),
        "scaling": (spec.scaling == "runtime", "fixed"),
        "prefix": (spec.prefix != "none", "none"),
        "tag_width": (spec.tag_width, 0),
    }
    off = {name: value for name, (needed, value) in fields.items() if needed}
    if off and (options := asked(spec, "hop", "taps")):
        given = spelled({name: getattr(spec, name) for name in off})
        cause = (
            f"With {flag(options[0])} the input has no frames, and {given} needs a field in each."
        )
        raise Refusal(cause, off, without(options))


def _scaling(spec: Spec) -> None:
    if spec.scaling == "block" and (spec.accumulate or 1) > 1:
        raise Refusal(
            "--accumulate adds frames in one scale, and --scaling block gives each its own. "
            "A wider --out-width keeps a weak signal instead.",
            {"scaling": "fixed", "shift": None},
            {"accumulate": None},
        )


def _fields(spec: Spec) -> None:
    inverse = spec.real and spec.direction == "inverse"
    if spec.prefix == "insert" and not inverse and (options := asked(spec, "real", "output")):
        cause = f"--prefix insert repeats the end of a period, and {flag(options[0])} gives none."
        raise Refusal(cause, {"prefix": "none"})
    pairs = 2 * (processor_count(spec) if spec.engine == "pipelined" else 1)
    if inverse and spec.prefix == "insert" and defaults.lanes(spec) < pairs:
        cause = f"With --real the transform inserts a prefix {pairs} samples at a time."
        raise Refusal(cause, {"lanes": pairs}, {"prefix": "none"})
    if inverse and spec.prefix == "remove":
        cause = "--real --direction inverse takes bins, which have no prefix to remove."
        raise Refusal(cause, {"prefix": "none"})
    if inverse and spec.index:
        cause = "--real --direction inverse gives samples, and --index numbers bins."
        raise Refusal(cause, {"index": False})


def _window(spec: Spec) -> None:
    if spec.window is not None:
        assert isinstance(spec.window, str | tuple)
        whole = f"--size {spec.size}" + f" with --taps {spec.taps}" * bool(spec.taps)
        windows.check(
            spec.window, spec.size * (spec.taps or 1), whole, defaults.twiddle_width(spec)
        )


def _power(spec: Spec) -> None:
    if spec.accumulate and spec.output == "complex":
        cause = "--accumulate sums the power of bins, and this core gives complex ones."
        raise Refusal(cause, {"output": "power"}, {"accumulate": None})
    widest = (MAX_POWER_WIDTH + 1 - (spec.accumulate or 1).bit_length()) // 2
    if spec.output == "power" and defaults.out_width(spec) > widest:
        raise Refusal(
            f"The power of these bins would have more than {MAX_POWER_WIDTH} bits.",
            {"out_width": widest},
            {"output": "db"},
        )


def _whole(spec: Spec) -> None:
    if spec.split and (options := asked(spec)):
        raise Refusal(
            f"The chips of --split are cores of their own, and none of them has all the samples or "
            f"bins that {flag(options[0])} needs. Its part in parafft.parts can go beside them.",
            {"split": False},
            without(options),
        )


#: The first goes before the transform's rules, which rely on it, and the others after them.
FIRST_RULES = (_real,)
LAST_RULES = (_real_lanes, _hop, _unframed, _scaling, _fields, _power, _whole, _window)
