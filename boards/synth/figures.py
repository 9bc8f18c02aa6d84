"""What a core costs and how fast it runs on a device."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from parafft.generators.core.core import Core
from parafft.generators.export.verilog import verilog_files
from parafft.generators.export.wrappers import wrapper_of
from parafft.generators.spec.description import Description
from parafft.generators.spec.spec import Spec
from parafft.generators.support.errors import SpecError

from .devices import DEVICES, ICE40, XILINX, Device
from .flow import FitError, measure, resources
from .placer import placer_options, with_floorplan


@dataclass(frozen=True)
class Figures:
    """The fields of `parafft synth --json`. The rates and times are None if nothing was routed.

    `mhz` is the lower of nextpnr's median and the device's rating. `msps`, in millions of input
    samples a second, and `latency_us` are at that clock rate. `spec` has a `Spec`'s options, or
    for a chain the keys of a design file. Without `exact_timing`, `latency` and `interval` are
    upper bounds. `inverters`, `shift_registers` and `lut_rams` are the LUTs that a 7 series takes
    besides `luts`, and `sprams` are an iCE40's. They are None on the other families.
    """

    device: str
    spec: dict[str, Any]
    luts: int
    flip_flops: int
    dsps: int
    block_rams: int
    latency: int
    interval: int
    exact_timing: bool
    mhz: float | None = None
    nextpnr_mhz: float | None = None
    mhz_by_seed: tuple[float, ...] = ()
    msps: float | None = None
    latency_us: float | None = None
    critical_path: tuple[str, ...] = ()
    speed_grade: int | None = None
    inverters: int | None = None
    shift_registers: int | None = None
    lut_rams: int | None = None
    sprams: int | None = None


def measure_core(
    spec: Description,
    device: Device,
    seeds: int = 1,
    *,
    progress: Callable[[str], None] = lambda step: None,
) -> Figures:
    """Generate a core and put it through `flow.measure`."""
    check_target(spec, device)
    progress("Generating the core")
    core = with_floorplan(Core(spec), device)
    verilog, placer = verilog_files(core)[".v"], placer_options(core.spec)
    wrapper = wrapper_of(core)
    clock = wrapper.clocking.clock
    try:
        fit = measure(
            verilog, spec.name, device, seeds, clock=clock, placer=placer, progress=progress
        )
    except FitError as error:
        error.args = (f"{error} {_advice(error, device, spec)}",)
        raise
    figures = Figures(
        device=device.name,
        speed_grade=device.speed_grade,
        spec=core.spec.to_dict(),
        latency=wrapper.latency,
        interval=core.interval,
        exact_timing=core.exact_timing,
        **{name: getattr(fit.area, name) for name in resources(device)},
    )
    if device.family == XILINX:
        other = fit.other_luts
        return replace(
            figures,
            inverters=other["inverters"],
            shift_registers=other["shift_registers"],
            lut_rams=other["lut_rams"],
        )
    if not seeds:
        return figures
    return replace(
        figures,
        mhz=round(fit.mhz, 1),
        nextpnr_mhz=round(fit.nextpnr_mhz, 1),
        mhz_by_seed=tuple(route.mhz for route in fit.routes),
        msps=round(fit.mhz * float(core.plan.ports.throughput) / core.interval, 2),
        latency_us=round(wrapper.latency / fit.mhz, 3),
        critical_path=fit.critical_path,
    )


def check_target(spec: Description, device: Device) -> None:
    """Raise `SpecError` unless the open tools can map the spec's target to the device."""
    if spec.target == device.family.name:
        return
    if spec.target == "xilinx":
        cause = f"--target xilinx is shaped for AMD's 7 series, and {device.name} is not of it"
    elif spec.target != "generic":
        cause = f"--target {spec.target} uses cells that {device.name} does not have"
    elif device.family == ICE40:
        cause = "Yosys maps the multipliers and ROMs of --target generic wrongly on an iCE40"
    else:
        return
    raise SpecError(f"{cause}. The nearest is --target {device.family.name}.")


def summary(figures: Figures) -> str:
    """The figures as a table for people."""
    device = DEVICES[figures.device].graded(figures.speed_grade)
    rows = {"Device": f"{device.part}, with --target {figures.spec['target']}"}
    for resource, words in resources(device).items():
        used, present = getattr(figures, resource), getattr(device.capacity, resource)
        rows[words[0].upper() + words[1:]] = f"{used:,} of {present:,} ({used / present:.0%})"
    if device.family == XILINX:
        rows["LUTs"] += (
            f", and {figures.inverters:,} as inverters, {figures.shift_registers:,} as shift "
            f"registers and {figures.lut_rams:,} as RAM"
        )
        rows["Block RAMs"] += ", of 18 kbit"
        rows["Clock"] = f"Unknown. {device.untimed}"
    if figures.spec["source"] != "stream":
        rows["Source"] = _source(figures)
    throughput = f"a frame every {figures.interval:,} cycles"
    latency = f"{figures.latency:,} cycles"
    if figures.mhz is not None:
        seeds = ", ".join(f"{mhz:.1f}" for mhz in figures.mhz_by_seed)
        rows["Clock"] = f"{figures.mhz:.1f} MHz (nextpnr by seed: {seeds})"
        rows["Rating"] = f"{device.rating.mhz:g} MHz: {device.rating.basis}"
        throughput = f"{figures.msps:,.1f} MS/s, {throughput}"
        latency = f"{figures.latency_us:,.2f} us, {latency}"
    if not figures.exact_timing:
        throughput, latency = f"{throughput}, or better", f"{latency}, or less"
    rows |= {"Throughput": throughput, "Latency": latency}
    return "\n".join(f"{name:<12}{value}" for name, value in rows.items())


def _source(figures: Figures) -> str:
    planned = figures.spec["mhz"]
    words = f"{figures.spec['source']}, included, for a clock of {planned:g} MHz"
    if figures.mhz is not None and figures.mhz < planned:
        return f"{words}, which this core does not reach"
    return words


def _advice(error: FitError, device: Device, spec: Description) -> str:
    needed = asdict(error.area)
    for other in DEVICES.values():
        room = asdict(other.capacity)
        larger = other.family == device.family and other.capacity.luts > device.capacity.luts
        if larger and all(needed[resource] <= room[resource] for resource in needed):
            return f"It would fit --device {other.name}."
    if isinstance(spec, Spec):
        return f"Try fewer --processors, --engine iterative, {smaller(spec)}."
    return f'Try fewer lanes, engine = "iterative", {smaller(spec)}.'


def smaller(spec: Description) -> str:
    """The ways to a smaller core that give up points or accuracy, in the user's own words."""
    if isinstance(spec, Spec):
        return "a smaller --size, or a narrower --internal-width and --twiddle-width"
    return "a smaller size, or a narrower out_width and twiddle_width in the design's stages"
