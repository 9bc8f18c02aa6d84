"""A core on a device, with estimates from its plan."""

from dataclasses import astuple, dataclass, replace
from functools import lru_cache

from parafft.boards.synth.devices import ECP5, ICE40, Area, Device
from parafft.boards.synth.figures import Figures
from parafft.boards.synth.placer import MOST_UNPINNED, with_floorplan
from parafft.generators.chain.plan import Plan
from parafft.generators.core.core import Core
from parafft.generators.export.area import costs_of
from parafft.generators.export.verilog import netlists_of
from parafft.generators.export.wrappers import wrapper_of
from parafft.generators.fft.assembly import transform_depths
from parafft.generators.spec.description import Description, make_plan
from parafft.generators.spec.spec import Spec

#: The clock rate to expect from nextpnr for a plain tuned core on an ECP5, by speed grade.
ECP5_MHZ = {6: 212.0, 7: 240.0, 8: 271.0}
#: The same for the other targets. Yosys leaves a generic core's DSPs without their registers.
MHZ = {"ice40": 45.0, "generic": 140.0}
#: The share of that rate that a full ECP5 loses, and one whose many DSPs have no floorplan.
CROWDED, UNPINNED = 0.15, 0.48
#: The share that is left if there is a handshake inside the core: that of a chain, or of a frame
#: that sets its size or loses a prefix.
HANDSHAKES = 0.96
#: The flip-flops that a core has for each LUT, by its target, if it has all its registers.
FULL_REGISTERS = {"generic": 2.0, "ecp5": 2.0, "ice40": 1.3, "xilinx": 1.5}
#: The same with none for long routes.
NO_ROUTING_REGISTERS = 1.4
#: The same for the serial engine, whose few registers mostly hold state: with all, and with few.
SERIAL_REGISTERS = 1.35, 0.9
#: An iCE40's logic cell has one LUT and one flip-flop, but only in series. Of whichever a core has
#: fewer, about this share takes cells of its own.
UNPAIRED = 0.4
#: A core that is within this factor of filling an iCE40's cells has its flip-flops counted in its
#: netlist. That takes a second or two, and far longer for a core that fills a larger device.
DOUBT = 1.25


@dataclass(frozen=True)
class Candidate:
    """A core on a device. Until it is `measured`, only the DSPs, SPRAMs and cycles are exact.

    On a device that cannot be timed, `mhz` is the user's own clock rate, or None. Without
    `exact_timing` the cycles are upper bounds, as in `Core`.
    """

    spec: Description
    device: Device
    area: Area
    latency: int
    interval: int
    mhz: float | None
    exact_timing: bool = True
    measured: bool = False

    @property
    def rate(self) -> float:
        """Samples of the input a second or, with no clock rate, a cycle."""
        hertz = self.mhz * 1e6 if self.mhz else 1
        return hertz * float(make_plan(self.spec).ports.throughput) / self.interval

    @property
    def share(self) -> float:
        """How much it takes of the resource that it takes most of."""
        pairs = zip(astuple(self.area), astuple(self.device.capacity), strict=True)
        shares = (used / present for used, present in pairs if present)
        return max(fill(self.area, self.device), *shares)

    @property
    def has_flags(self) -> bool:
        """Whether flags alone can give it."""
        return isinstance(self.spec, Spec) and not isinstance(self.spec.window, tuple)

    def with_figures(self, figures: Figures) -> "Candidate":
        others = figures.inverters, figures.shift_registers, figures.lut_rams
        luts = figures.luts + sum(count or 0 for count in others)
        area = Area(luts, figures.flip_flops, figures.dsps, figures.block_rams, figures.sprams or 0)
        mhz = _lowest(figures.mhz, self.spec.mhz)
        return replace(self, area=area, mhz=mhz, measured=True)


def fill(area: Area, device: Device) -> float:
    """The share of the device's logic that these LUTs and flip-flops take."""
    room = device.capacity
    less, more = sorted((area.luts / room.luts, area.flip_flops / room.flip_flops))
    return more + UNPAIRED * less * (device.family == ICE40)


def estimate(spec: Description, device: Device) -> Candidate:
    """With a floorplan if `parafft synth` would give it one."""
    core = _unrated(spec, replace(device, overclocked=False))
    rating = device.rating.mhz if device.family.timed else None
    return replace(core, device=device, mhz=_lowest(core.mhz, rating))


@lru_cache(maxsize=256)
def _unrated(spec: Description, device: Device) -> Candidate:
    core = with_floorplan(Core(spec), device)
    if core.spec.floorplan != spec.floorplan:
        spec = replace(spec, floorplan=core.spec.floorplan)
    area = _area(core)
    mhz = _lowest(routed_mhz(core, area, device) if device.family.timed else None, spec.mhz)
    cycles = wrapper_of(core).latency, core.interval
    guess = Candidate(spec, device, area, *cycles, mhz, core.exact_timing)
    if device.family == ICE40 and 1 / DOUBT < fill(area, device) == guess.share < DOUBT:
        count = costs_of(core, netlists_of(core)).total.flip_flops
        return replace(guess, area=replace(area, flip_flops=count or 0))
    return guess


def _lowest(*clocks: float | None) -> float | None:
    return min(filter(None, clocks), default=None)


def _area(core: Core) -> Area:
    """With its source and its ports."""
    ports = wrapper_of(core)
    cost = ports.fed.cost
    luts, block_rams = cost.luts + ports.luts, cost.block_rams + ports.block_rams
    flip_flops = round(luts * _flip_flops_per_lut(core.plan))
    return Area(luts, flip_flops, cost.dsps, block_rams, cost.sprams)


def _flip_flops_per_lut(plan: Plan) -> float:
    """As measured on the cores of the benchmark."""
    depths = transform_depths(plan.transforms[0].inner) if plan.transforms else plan.depths
    if engine(plan) == "serial":
        return SERIAL_REGISTERS[not depths.relay]
    if depths.relay:
        full = FULL_REGISTERS[plan.target]
        return min(full, NO_ROUTING_REGISTERS) if depths.trimmed else full
    # Some hold state, and the others lie behind every few steps of logic.
    return 0.5 + 0.4 / depths.steps


def engine(plan: Plan) -> str:
    """That of a chain's slowest transform."""
    engines = {each.spec.engine for each in plan.transforms}
    return next((name for name in ("serial", "iterative") if name in engines), "pipelined")


def processors(plan: Plan) -> int:
    """Those of the widest transform. Where there is none, each lane counts as one."""
    return max((each.inner.processors for each in plan.transforms), default=plan.i.lanes)


def routed_mhz(core: Core, area: Area, device: Device) -> float:
    """The clock rate to expect from nextpnr, which knows nothing of the device's rating."""
    spec, cost = core.spec, core.cost
    mhz = MHZ.get(spec.target) or ECP5_MHZ[device.speed_grade or 6]
    if device.family == ECP5:
        loss = UNPINNED if cost.dsps > MOST_UNPINNED and not spec.floorplan else CROWDED
        mhz *= 1 - loss * min(1, fill(area, device)) ** 2
        inside = len(core.series) > 1 or core.plan.i.doublings
        mhz *= HANDSHAKES if inside else 1
    return mhz
