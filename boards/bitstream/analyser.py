"""The default core behind a source on a board."""

from collections.abc import Mapping
from typing import Any

from parafft.generators.spec.spec import Spec

_IN_DECIBELS = {"window": "hann", "output": "db"}
#: The options of the default core, by family. None is for a simulation of no particular board.
DEFAULTS: dict[str | None, dict[str, Any]] = {
    "ice40": {"size": 1024, "engine": "serial", **_IN_DECIBELS},
    "ecp5": {"size": 1024, **_IN_DECIBELS},
    None: {"size": 512, "engine": "iterative", "real": True, **_IN_DECIBELS},
}


def analyser(options: Mapping[str, Any], family: str | None) -> Spec:
    """The core of options that name a source. With no size, they change the `family`'s default.

    Raises `SpecError`.
    """
    if "size" not in options:
        # An iCE40's sweep stands in for a microphone, and the link carries all of its half spectra.
        sweep = {"real": True} if (family, options["source"]) == ("ice40", "sweep") else {}
        options = {**DEFAULTS[family], **sweep, **options}
    return Spec.from_dict(options)
