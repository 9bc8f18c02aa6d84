"""Every decision about a complex transform, as data. The hardware and the model both follow it."""

from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache

import numpy as np

from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.ir.operations import Operation, Round, Stage, digit_reversal
from parafft.hdl.ir.roots import Integers

from .budget import within_budget
from .choices import Choices
from .options import Complex, processor_count
from .scaling import check_skipping, fixed, scaled
from .sizes import doublings, marked
from .transposed import is_transposed


@dataclass(frozen=True)
class FftPlan(Choices):
    """The arithmetic of a transform: `load`, the `processor`'s stages, the `levels`, then `output`.

    A `scaling` that changes by the frame follows `output`. If the plan is `transposed`, the levels
    come first, and each list of stages is as the data meets it.
    """

    spec: Complex
    load: Round
    processor: tuple[Stage, ...]
    levels: tuple[Stage, ...]
    output: Round
    scaling: Scaling | None
    #: The noise of all its roundings at the spec's shift, in the terms of `Complex`.
    noise: float

    @property
    def processors(self) -> int:
        return processor_count(self.spec)

    @property
    def points(self) -> int:
        """M, the size of a processor's transform."""
        return self.spec.size // self.processors

    @property
    def transposed(self) -> bool:
        return is_transposed(self.spec)

    @property
    def takes_bit_reversed(self) -> bool:
        """Whether a serial engine takes its own native order, and sorts the frame as it loads."""
        return self.spec.engine == "serial" and self.spec.input_order == "native"

    @property
    def operations(self) -> list[Operation]:
        processor, levels = (
            [step for stage in stages for step in stage.operations]
            for stages in (self.processor, self.levels)
        )
        if self.transposed:
            return [*levels, self.load, *processor, self.output]
        return [self.load, *processor, *levels, self.output]

    @property
    def beats(self) -> int:
        """The beats of a frame at the ports."""
        return self.spec.size // self.lanes

    @property
    def rounds(self) -> int:
        """How often the processors unload a frame, for `lanes` outputs of the combination each."""
        return self.processors // self.lanes

    @property
    def sorts_itself(self) -> bool:
        """Whether the bins are in order with no output memory: one lane of iterative processors."""
        if self.spec.engine == "pipelined" or self.lanes > 1:
            return False
        even = self.processors if self.levels else self.processor[-1].radix
        return self.spec.order != "centered" or even % 2 == 0

    @property
    def centering(self) -> int:
        """What is added to a bin's number behind the processors. A lone one may do that itself."""
        done = self.sorts_itself and not self.levels
        return self.spec.size // 2 if self.spec.order == "centered" and not done else 0

    @property
    def beat_digits(self) -> tuple[int, ...]:
        """The processors give their bin `k` in the beat that has these digits of it in reverse."""
        if self.spec.engine == "iterative":
            return (self.points,)
        return _digits(self.processor[:: -1 if self.transposed else 1])

    @property
    def beat_bins(self) -> Integers:
        """That `k`, for each beat."""
        return digit_reversal(self.beat_digits)

    @property
    def lane_bins(self) -> Integers:
        """The `l` of the bins `l·M + k` that each lane of the combination has."""
        return digit_reversal(_digits(self.levels[:: -1 if self.transposed else 1]))

    @cached_property
    def positions(self) -> Integers:
        """The bin that the arithmetic leaves at each position of the frame."""
        if not self.transposed:
            return digit_reversal(_digits(self.processor + self.levels))
        iterative = self.spec.engine != "pipelined"
        beats = digit_reversal(_digits(self.processor)) if iterative else np.arange(self.points)
        return np.add.outer(self.processors * beats, np.arange(self.processors)).ravel()

    @cached_property
    def bins(self) -> Integers:
        """The bin on each beat (row) and lane (column) of the output."""
        return self.bins_at(self.spec.size)

    def bins_at(self, size: int) -> Integers:
        """The bin on each beat and lane of the output, in a frame of this size."""
        if self.spec.order == "native" and not self.transposed:
            return self.native_order(size)
        return _table(
            np.roll(np.arange(size), size // 2 * (self.spec.order == "centered")), self.lanes
        )

    def native_order(self, size: int) -> Integers:
        """The order that needs no sorting, in a frame of this size."""
        points = size // self.processors
        beats = self.beat_bins[:points]
        if self.spec.engine != "iterative":
            beats = beats * points // self.points
        order = np.arange(size).reshape(self.rounds, self.lanes, -1)[..., beats]
        return _table(order.swapaxes(1, 2), self.lanes)


def _digits(stages: tuple[Stage, ...]) -> tuple[int, ...]:
    return tuple(digit for stage in stages for digit in stage.digits)


def _table(order: Integers, lanes: int) -> Integers:
    table = order.reshape(-1, lanes)
    table.flags.writeable = False  # Plans are cached, and users see this.
    return table


@lru_cache(maxsize=256)
def plan_complex(spec: Complex) -> FftPlan:
    """Decide whatever the spec leaves open. With those choices given, the plan is the same."""
    if spec.scaling == "fixed":
        choices, schedule = within_budget(spec)
        output, scaling = fixed(spec, choices, schedule)
        noise = schedule.noise
    else:
        choices, schedule, output, scaling = scaled(spec)
        noise = schedule.noise + schedule.ties(spec.shift) + 4.0**spec.shift
    stages, count = tuple(schedule.stages), len(choices.radices)
    if spec.min_size and doublings(spec):
        check_skipping(spec, choices, schedule)
        stages = tuple(marked(stage, spec.min_size) for stage in stages)
    return FftPlan(
        **asdict(choices),
        spec=spec,
        load=Round(schedule.load_width, schedule.load),
        processor=stages[:count],
        levels=stages[count:],
        output=Round(schedule.width, output),
        scaling=scaling,
        noise=noise,
    )
