"""From the plan of a serial transform to its hardware."""

from dataclasses import replace
from functools import partial

from parafft.generators.stream.builder import Builder
from parafft.hdl.frame.ports import Ports
from parafft.hdl.serial.scaler import PartScaler
from parafft.hdl.serial.section import SerialSection
from parafft.hdl.vendor import target_for

from .assembly import passes, transform_depths
from .plan import FftPlan


def serial_section(plan: FftPlan, ports: Ports, outside: int = 0) -> SerialSection:
    """All of the transform, between its `section_ports`. `outside` is as for a `Section`."""
    spec, depths = plan.spec, transform_depths(plan)
    # A memory that is large enough for SPRAMs is worth twice the cycles.
    columns = target_for(spec.target).single_port_columns(plan.internal_width, 2 * plan.points)
    return SerialSection(
        ports,
        passes(plan),
        plan.load.rounding,
        PartScaler(plan.output, plan.scaling, plan.out_width, depths),
        depths,
        inverse=spec.direction == "inverse",
        order=spec.order,
        bit_reversed_input=plan.takes_bit_reversed,
        single_port=any(column.sprams for column in columns),
        outside=outside,
    )


def build_serial(build: Builder, plan: FftPlan, ports: Ports, *, mirrored: bool = False) -> None:
    """Add the transform to a chain. If `mirrored`, its output is that of a `Mirror` behind it."""
    if mirrored:
        ports = replace(ports, o=replace(ports.o, lanes=2))
    section = build.section(partial(serial_section, plan, ports))
    arriving = build.timing.at(ports.i.beats - 1) + 1
    # A faster source has to wait for the engine, and a slower one delays it.
    delay = max(0, arriving - section.loading)
    busy = max(section.turnaround, section.interval - delay)
    build.timing.hold(
        arriving - delay, ports.o.beats, section.pace, busy=busy, restart=section.restart
    )
