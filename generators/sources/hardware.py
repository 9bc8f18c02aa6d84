"""A source's components, from its plan."""

from math import ceil

from parafft.generators.chain.plan import Plan
from parafft.hdl.sources.adc_receiver import AdcReceiver
from parafft.hdl.sources.cic_decimator import CicDecimator
from parafft.hdl.sources.feeder import Feeder
from parafft.hdl.sources.i2s_receiver import I2sReceiver
from parafft.hdl.sources.intake import Intake
from parafft.hdl.sources.overrun_marker import OverrunMarker
from parafft.hdl.sources.pdm_receiver import PdmReceiver
from parafft.hdl.sources.receiver import Receiver, row_of
from parafft.hdl.sources.serial_fir import SerialFir
from parafft.hdl.sources.sweep_generator import SweepGenerator

from .decimator import ORDER, SKIPPED
from .pace import pace_of
from .plan import OVERRUN, SourcePlan


def receiver_of(source: SourcePlan) -> Receiver:
    row, divider = row_of(source.port, source.channels), source.divider
    if divider is None:
        return AdcReceiver(row, source.port.width, offset=source.offset)
    if sweep := source.sweep:
        table = sweep.quarter.tolist()
        return SweepGenerator(row, divider, sweep.phase_bits, sweep.first_step, table)
    if filters := source.decimator:
        widths = filters.word_width, filters.sum_width, filters.width
        fir = SerialFir(filters.program, filters.start, *widths, SKIPPED)
        return PdmReceiver(row, divider, CicDecimator(ORDER, filters.ratio, filters.cic_width), fir)
    return I2sReceiver(row, divider)


def feeder_of(source: SourcePlan, plan: Plan) -> Feeder:
    reach, port, pace = source.reach, plan.ports.o, pace_of(plan)
    row = row_of(source.port, source.channels)
    intake = Intake(row, source.port.beats, source.depth, plan.depths)
    # Twice what is on its way while the output is taken.
    capacity = 2 * (ceil((source.depth + pace.latency) / reach.rows) + reach.before + 4)
    marker = OverrunMarker(
        reach.rows, reach.frames, reach.before + early_rounds(port.beats), reach.after, capacity
    )
    return Feeder(intake, marker, port, OVERRUN)


def early_rounds(beats: int) -> int:
    """The rounds by which marking must start early, if frames are shorter than the marker's lag.

    The flag is a register behind the marker, and is shown on a frame's last beat.
    """
    return (OverrunMarker.LAG + 1) // beats
