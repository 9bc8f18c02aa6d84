"""A chain of stages, as a user describes it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from parafft.generators.fft.options import MAX_SIZE, RANGES
from parafft.generators.sources.plan import check_source
from parafft.generators.sources.rules import check_source_options, settled_rates
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.stage import Misfit, Stage
from parafft.generators.support.advice import Options, Refusal
from parafft.generators.support.arguments import switch, whole_number
from parafft.generators.support.errors import SpecError

from .amd import plan_amd
from .kinds import own_class
from .options import CHAIN_OPTIONS, INPUT_WIDTHS, MAX_CHANNELS, ChainOptions, check_options
from .plan import Plan, StageError, plan_chain

MAX_STAGES = 64
#: All the stages' lists together may hold 16 MB of values, at eight bytes each.
MAX_VALUES = (16 << 20) // 8
#: What a user says of a chain's input.
INPUT_KEYS = ("width", "real", "lanes", "channels", "size")


@dataclass(frozen=True, init=False)
class Chain:
    """The format of an input, and the stages that it goes through.

    `transform`, `Core` and `generate` take it. A chain that cannot be built raises `SpecError`,
    which names the stage and the cause.

    Parameters
    ----------
    input
        A `StreamFormat`.
    stages
        From `parafft.stages`, or of your own. They may also be given as one sequence, by keyword.
    name, target, optimize, floorplan, aresetn, ports, aclken, ovflo, throttle, scale_sch
    mhz, source, sample_rate, adc_format
        As in `Spec`.

    Attributes
    ----------
    output
        The `StreamFormat` of what comes out. Its `scale` turns words into the formula's values.
    """

    input: StreamFormat
    stages: tuple[Stage, ...]
    name: str
    target: str
    optimize: str
    floorplan: str | None
    aresetn: bool
    ports: str
    aclken: bool
    ovflo: bool
    throttle: str
    scale_sch: str
    mhz: float | None
    source: str
    sample_rate: float | None
    adc_format: str

    def __init__(
        self,
        input: StreamFormat,
        *in_order: Stage,
        stages: Sequence[Stage] = (),
        name: str = "fft",
        target: str = "generic",
        optimize: str = "dsps",
        floorplan: str | None = None,
        aresetn: bool = False,
        ports: str = "axi-stream",
        aclken: bool = False,
        ovflo: bool = False,
        throttle: str = "nonrealtime",
        scale_sch: str = "auto",
        mhz: float | str | None = None,
        source: str = "stream",
        sample_rate: float | str | None = None,
        adc_format: str = "twos",
    ) -> None:
        given = locals()
        options = {option: given[option] for option in CHAIN_OPTIONS}
        vars(self).update(options, input=_checked_input(input), stages=(*in_order, *stages))
        _check_stages(self.stages)
        try:
            vars(self).update(settled_rates(self))
            check_source_options(self)
            check_options(self, split=any(getattr(s, "split", False) is True for s in self.stages))
        except SpecError as error:
            raise SpecError(with_keywords(error)) from None
        try:
            plan = self._planned(self.stages)
        except StageError as error:
            raise SpecError(self._explained(error)) from None
        except Refusal as refusal:
            raise SpecError(with_keywords(refusal)) from None
        if plan.o.size is None and plan.o.block is None:
            raise SpecError("No stage makes frames. Give the input a size.")
        if len(plan.stages) > MAX_STAGES:
            raise SpecError(
                f"These stand for {len(plan.stages)} stages, and the limit is {MAX_STAGES}."
            )
        try:
            check_source(self, plan)
        except Refusal as refusal:
            ways = (way for way in refusal.ways if way.keys() <= {*CHAIN_OPTIONS, *INPUT_KEYS})
            raise SpecError(with_keywords(Refusal(refusal.cause, *ways))) from None
        vars(self)["_plan"] = plan

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Chain":
        """The chain in a design file. Raises `SpecError`, with the file's name and its fault."""
        from .design_file import read_design

        return read_design(Path(path)).chain

    @classmethod
    def of_plan(cls, plan: Plan, options: ChainOptions) -> Self:
        """The chain that asks for just this plan's choices."""
        chain, stream = object.__new__(cls), {key: getattr(plan.i, key) for key in INPUT_KEYS}
        vars(chain).update({name: getattr(options, name) for name in CHAIN_OPTIONS})
        vars(chain).update(input=StreamFormat(**stream), stages=plan.stages, _plan=plan)
        return chain

    @property
    def plan(self) -> Plan:
        plan: Plan = vars(self)["_plan"]
        return plan

    @property
    def output(self) -> StreamFormat:
        return self.plan.o

    def origin(self, index: int) -> int:
        """The index among `stages` of the one that the plan's stage at this `index` comes from."""
        return index if len(self.stages) == len(self.plan.stages) else self.plan.origins[index]

    def to_dict(self) -> dict[str, Any]:
        """The chain as JSON values, with the keys of a design file.

        A user's own stage also has the name of its "class", so that it is never taken for another.
        """
        return {
            **{name: getattr(self, name) for name in CHAIN_OPTIONS},
            "input": {key: getattr(self.input, key) for key in INPUT_KEYS},
            "stage": [_table(stage) for stage in self.stages],
        }

    def _planned(self, stages: Sequence[Stage]) -> Plan:
        if self.ports == "amd":
            return plan_amd(self, self.input, tuple(stages))
        return plan_chain(
            self.input, stages, target=self.target, optimize=self.optimize, mhz=self.mhz
        )

    def _explained(self, fault: StageError) -> str:
        stage, error = f"Stage {fault.index + 1} ({fault.stage.kind})", fault.error
        if isinstance(error, Misfit):
            return f"{stage} needs {error.needs}. It gets {fault.stream}."
        if isinstance(error, Refusal):
            error = Refusal(error.cause, *(w for w in error.ways if self._mends(fault.index, w)))
        return f"{stage}: {with_keywords(error)}"

    def _mends(self, index: int, way: Options) -> bool:
        """Whether the stage at this index can be built with these other arguments."""
        try:
            mended = replace(self.stages[index], **way)  # type: ignore[type-var]
            self._planned([*self.stages[:index], mended, *self.stages[index + 1 :]])
        except StageError as error:
            return error.index > index
        except SpecError:  # It has no such argument.
            return False
        return True


def _checked_input(stream: object) -> StreamFormat:
    if not isinstance(stream, StreamFormat):
        raise SpecError(f"A chain starts with a StreamFormat, not with {stream!r:.60}.")
    try:
        return StreamFormat(
            width=whole_number("width", stream.width, *INPUT_WIDTHS),
            real=switch("real", stream.real),
            lanes=whole_number("lanes", stream.lanes, *RANGES["lanes"]),
            channels=whole_number("channels", stream.channels, 1, MAX_CHANNELS),
            size=None if stream.size is None else whole_number("size", stream.size, 2, MAX_SIZE),
        )
    except SpecError as error:
        raise SpecError(f"The input: {with_keywords(error)}") from None


def check_stage_count(count: int) -> None:
    if not 0 < count <= MAX_STAGES:
        raise SpecError(f"A chain has 1 to {MAX_STAGES} stages, not {count:,}.")


def check_value_count(count: int, number: int, kind: str) -> None:
    """`count` is that of all the values up to the stage of this `number` and `kind`."""
    if count > MAX_VALUES:
        raise SpecError(
            f"Stage {number} ({kind}) takes the chain past its limit of {MAX_VALUES:,} values, "
            "which is 16 MB."
        )


def _check_stages(stages: Sequence[object]) -> None:
    check_stage_count(len(stages))
    values = 0
    for number, stage in enumerate(stages, 1):
        if not isinstance(stage, Stage):
            raise SpecError(f"Stage {number} is {stage!r:.60}, and no stage of parafft.stages.")
        values += sum(len(each) for each in stage.arguments.values() if isinstance(each, tuple))
        check_value_count(values, number, stage.kind)


def _table(stage: Stage) -> dict[str, Any]:
    table: dict[str, Any] = {"kind": stage.kind}
    if name := own_class(type(stage)):
        table["class"] = name
    return table | {name: _plain(value) for name, value in stage.arguments.items()}


def _plain(value: object) -> object:
    """An argument as a JSON value. A user's own stage may have one that JSON has no form for."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return f"<{type(value).__name__}>"


def with_keywords(error: SpecError) -> str:
    """An error's message, with each option named as a chain has it, and not by its flag."""
    cause, ways = (error.cause, error.ways) if isinstance(error, Refusal) else (str(error), ())
    cause = re.sub(r"(?<![\w'\"-])--([a-z][a-z-]*)", lambda m: m[1].replace("-", "_"), cause)
    nearest = ", or else ".join(
        " and ".join(_assignment(*item) for item in w.items()) for w in ways
    )
    return f"{cause} The nearest is {nearest}." if ways else cause


def _assignment(name: str, value: object) -> str:
    if value is None:
        return f"no {name}"
    if isinstance(value, bool):
        return f"{name} = {str(value).lower()}"
    return f"{name} = {list(value) if isinstance(value, tuple) else value!r}".replace("'", '"')
