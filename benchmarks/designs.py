"""The designs of the speed benchmark: those that help a user to choose."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parafft import Chain, Spec
from parafft.boards.synth.devices import DEVICES, Device
from parafft.generators.support.advice import spelled

ECP5, UP5K = DEVICES["ecp5-85k"], DEVICES["ice40-up5k"]
FASTEST = ECP5.graded(8)
JOBS = Path(__file__).parents[1] / "examples" / "jobs"
PEER = "maia-hdl"


@dataclass(frozen=True)
class Design:
    """A row of a table: the `options` of a `Spec`, the design file of a `job`, or the `peer`."""

    size: int
    device: Device = ECP5
    seeds: int = 1
    options: dict[str, Any] = field(default_factory=dict)
    job: str | None = None
    peer: bool = False

    @property
    def name(self) -> str:
        if self.peer:
            return PEER
        if self.job:
            return f"`{self.job}.toml`"
        return f"`{spelled(self.options)}`" if self.options else "The default"

    @property
    def key(self) -> str:
        return f"{self.device.part}, {self.size} points, {self.name}"

    @property
    def spec(self) -> Spec | Chain:
        if self.job:
            return Chain.load(JOBS / f"{self.job}.toml")
        return Spec(size=self.size, target=self.device.family.name, **self.options)

    @property
    def is_chain(self) -> bool:
        return bool(self.job) or "real" in self.options


def core(size: int, device: Device = ECP5, seeds: int = 1, **options: Any) -> Design:
    return Design(size, device, seeds, options)


NARROW: dict[str, Any] = {"internal_width": 16, "twiddle_width": 16}
BY_THE_FRAME: dict[str, Any] = {"scaling": "block", "min_size": 64, "direction": "runtime"}
_ANALYSER: dict[str, Any] = {"real": True, "engine": "serial", "window": "hann", "output": "db"}

DESIGNS = (
    core(1024),
    core(1024, **BY_THE_FRAME),
    core(1024, optimize="luts"),
    core(1024, processors=4, optimize="luts"),
    core(1024, seeds=3, optimize="luts", mhz=125),
    core(1024, seeds=3, optimize="luts", mhz=60),
    core(1024, seeds=3, optimize="rams", mhz=125),
    core(1024, seeds=3, engine="iterative", radix=4, continuous=True),
    core(1024, engine="iterative"),
    core(1024, engine="serial"),
    core(1024, seeds=3, engine="serial", mhz=50),
    Design(1024, peer=True),
    core(1024, FASTEST),
    core(1024, FASTEST, engine="serial", mhz=50),
    core(1024, FASTEST, processors=16, optimize="luts"),
    core(256, FASTEST, width=8, processors=32, optimize="luts"),
    Design(1024, FASTEST, peer=True),
    core(64, UP5K, optimize="rams", **NARROW),
    Design(64, UP5K, peer=True),
    core(256, UP5K, mhz=24, **NARROW),
    core(1024, UP5K, engine="iterative", **NARROW),
    core(1024, UP5K, engine="serial", mhz=24),
    core(4096, UP5K, seeds=3, **_ANALYSER, mhz=24),
    Design(2048, job="filter"),
)
