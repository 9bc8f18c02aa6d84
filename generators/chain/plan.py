"""Every decision about a chain, as data. The hardware and the model both follow it.

What later stages need goes through the chain from back to front. The format of the stream then goes
from front to back, and each stage makes its choices as it gets its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.fft.transform import Transform
from parafft.generators.stages.fft import Fft
from parafft.generators.stages.overlap import Overlap
from parafft.generators.stream.format import StreamFormat
from parafft.generators.stream.levels import Level
from parafft.generators.stream.reframing import check_storage
from parafft.generators.stream.stage import MAX_POWER_WIDTH, Misfit, Needs, Stage
from parafft.generators.support.errors import InputError, SpecError
from parafft.hdl.frame.ports import CHANNEL, FLAGS, MISFRAMED, OVERFLOW, Field, Ports
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import Integers

#: The order of the input's fields in `tuser`. Those of a user's own stages follow.
_FIELD_ORDER = ("inverse", "log2_size", "shift", "prefix", "tag")
#: The cycles that a beat may take in one slow segment, around a serial engine. That is about what
#: the engine spends on a complex sample, so a longer series of steps is cut in two.
SLOW_BEAT = 36


class StageError(SpecError):
    """The `stage` at this `index`, from 0, cannot be built on the `stream` that it gets."""

    def __init__(
        self, index: int, stage: Stage, stream: StreamFormat | None, error: SpecError
    ) -> None:
        super().__init__(str(error))
        self.index, self.stage, self.stream, self.error = index, stage, stream, error


@dataclass(frozen=True, eq=False)
class Loads:
    """What a run sends to a core after each reset, before any sample. All else is default."""

    #: Values for the configuration stream, by name.
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: The values for each table that can be loaded, in the order of the stages. `None` skips one.
    tables: Sequence[ArrayLike | None] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    """The `stages` of a chain, each with its formats and with every argument chosen."""

    stages: tuple[Stage, ...]
    #: Whether the input's frames come behind a prefix, which is removed before the first stage.
    removes_prefix: bool
    #: For each stage, the index of the user's that it comes from, since one may stand for several.
    origins: tuple[int, ...] = ()
    #: The input fields whose default the ports have changed from the stages', by name.
    defaults: Mapping[str, int] = field(default_factory=dict)

    @property
    def i(self) -> StreamFormat:
        return self.stages[0].i

    @property
    def o(self) -> StreamFormat:
        return self.stages[-1].o

    @property
    def target(self) -> str:
        return self.stages[0].needs.target

    @property
    def depths(self) -> Pipelining:
        """The registers that its target needs at its clock."""
        return self.stages[0].needs.depths

    @property
    def stage_depths(self) -> Pipelining:
        """Those for the stages' own steps and memories.

        Unless a slow clock spares some, stages at the full rate have the same on every target.
        """
        return self.depths if self.depths.trimmed or self.beat_cycles > 1 else DEEP

    @property
    def beat_cycles(self) -> int:
        """The cycles that a beat may take in the stages: 1, unless every transform is serial."""
        engines = {transform.spec.engine for transform in self.transforms}
        return SLOW_BEAT if engines == {"serial"} else 1

    @property
    def transforms(self) -> list[Transform]:
        """The plan of each transform, in the order of the data."""
        return [stage.transform for stage in self.stages if isinstance(stage, Fft)]

    def fields_from(self, index: int) -> tuple[Field, ...]:
        """The fields that the stage at this index and those behind it take."""
        fields = [each for stage in self.stages[index:] for each in stage.takes]
        places = [*_FIELD_ORDER, *(each.name for each in fields)]
        return tuple(sorted(fields, key=lambda each: places.index(each.name)))

    @cached_property
    def ports(self) -> Ports:
        """What the two streams of its core carry. The output always has both flags."""
        cuts = tuple(stage.cut for stage in self.stages if stage.cut)
        i, channels = self.i.port, self.i.channels
        beats = cuts[0].items // i.lanes if self.i.size is None and cuts else i.beats
        taken = (
            replace(each, default=self.defaults.get(each.name, each.default))
            for each in (*self.i.fields, *self.fields_from(0))
        )
        i = replace(i, beats=channels * beats, fields=tuple(taken))
        others = [field for field in self.o.fields if field.name not in FLAGS]
        if channels > 1:
            others.append(Field(CHANNEL, channels - 1))
        return Ports(
            i,
            replace(self.o.port, fields=(OVERFLOW, MISFRAMED, *others)),
            cuts,
            framed=self.i.size is not None and channels == 1,
            prefix="remove" if self.removes_prefix else "insert" if self.o.prefixed else "none",
            eager=not self._waits_for_frames,
            channels=channels,
            config=tuple(field for stage in self.stages for field in stage.settings),
            tables=tuple(stage.table_port for stage in self.stages if stage.table_port),
        )

    def loaded_with(self, loads: Loads) -> "Plan":
        """The plan of a run that sends these first. Raises `InputError` for any that do not fit.

        The hardware is the same. The model follows the new values, and so do the `ports`' cuts.
        """
        if not (loads.settings or loads.tables):
            return self
        self.load_words(loads)
        stages, tables = [copy(stage) for stage in self.stages], iter(loads.tables)
        for stage in stages:
            own = dict[str, Any](loads.settings)
            if stage.table_port and (table := next(tables, None)) is not None:
                own["table"] = table
            vars(stage)["loaded"] = own
        return replace(self, stages=tuple(stages))

    def load_words(self, loads: Loads) -> dict[str, NDArray[Any]]:
        """What to send for these, by the name of each stream that has any. Raises `InputError`.

        That is the packed settings for "config", and the words of its port for a table.
        """
        fields, words = {field.name: field for field in self.ports.config}, {}
        for name, value in loads.settings.items():
            if name not in fields:
                raise InputError(f"This core has no setting {name}.")
            least, most = fields[name].least, fields[name].most
            if not isinstance(value, Integral) or not least <= int(value) <= most:
                raise InputError(
                    f"The setting {name} takes {least} to {most:,}, not {value!r:.40}."
                )
        if loads.settings:
            words["config"] = self.ports.config_port.pack(loads.settings)[None]
        owners = [stage for stage in self.stages if stage.table_port]
        if len(loads.tables) > len(owners):
            raise InputError(
                f"This core has {len(owners) or 'no'} table{'s' if len(owners) > 1 else ''} to "
                "load. A multiply or fir stage with runtime = true has one."
            )
        for name, stage, table in zip(self.ports.table_names, owners, loads.tables, strict=False):
            if table is not None:
                words[name] = stage.table_words(table)
        return words

    @property
    def _waits_for_frames(self) -> bool:
        """Whether a transform holds each of the input's frames before any is cut up."""
        for stage in self.stages:
            if isinstance(stage, Fft):
                return True
            if not stage.keeps_frames and stage.i.size:
                break
        return False

    @property
    def bins(self) -> Integers:
        """The number of the word on each beat (row) and lane (column) of the output."""
        return self.bins_at(0)

    def bins_at(self, halvings: int) -> Integers:
        """The same for frames of the size halved so often."""
        return _table(self.o.order.numbers(self.ports.o.size >> halvings), self.o.lanes)

    @property
    def input_bins(self) -> Integers:
        """The number of the word on each beat and lane of the input."""
        return _table(self.i.order.numbers(self.ports.i.size), self.i.lanes)


def plan_chain(
    stream: StreamFormat,
    stages: Sequence[Stage],
    *,
    target: str = "generic",
    optimize: str = "dsps",
    mhz: float | None = None,
) -> Plan:
    """Decide whatever the stages leave open. Raises `StageError`."""
    alone = len(stages) == 1 and stream.channels == 1
    last = Needs(target=target, optimize=optimize, mhz=mhz, input_width=stream.width, alone=alone)
    needs = _asked(list(enumerate(stages)), last)
    entry = _described(stream, stages, 0)
    level = Level(entry.full_scale, raw=entry.quantity == "amplitude")
    entry = replace(
        entry, levels=(level,) * (entry.doublings + 1), carries_fields=entry.channels == 1
    )
    stream, planned, origins = replace(entry, prefixed=False), list[Stage](), []
    for index, stage in enumerate(stages):
        with _blaming(index, stage, stream):
            if stream.prefixed:
                raise Misfit("frames with no prefix")
            pieces = list(stage.bound(stream, needs[index]).expanded() or [stage])
        # Where frames have been turned into a stream, a later size says how to cut it again.
        if stream.block and (size := _described(stream, stages[index:], index).size):
            pieces.insert(0, Overlap(size=size))
        later = replace(needs[index], alone=alone and len(pieces) == 1)
        for piece, own in zip(
            pieces, _asked([(index, each) for each in pieces], later), strict=True
        ):
            with _blaming(index, stage, stream):
                planned.append(piece.planned(stream, own))
                _check_fields(planned)
                stream = planned[-1].o
            origins.append(index)
    if stream.width > MAX_POWER_WIDTH:
        error = SpecError(
            f"A chain gives words of up to {MAX_POWER_WIDTH} bits, not {stream.width}."
        )
        raise StageError(len(stages) - 1, stages[-1], None, error)
    return Plan(tuple(planned), entry.prefixed, tuple(origins))


def _asked(stages: Sequence[tuple[int, Stage]], last: Needs) -> list[Needs]:
    """What is asked of each of these numbered stages, given what is asked of the `last`."""
    needs = [last]
    for index, stage in reversed(stages):
        with _blaming(index, stage):
            needs.insert(0, stage.asks(needs[0]))
    return needs[1:]


def _described(stream: StreamFormat, stages: Sequence[Stage], first: int) -> StreamFormat:
    """A format, with all that the stages behind it say of its frames. They count from `first`."""
    for index, stage in enumerate(stages, first):
        with _blaming(index, stage, stream):
            stream = stage.describe_input(stream)
            if stream.size and stream.size % stream.lanes:
                raise Misfit(f"a size that is a multiple of the {stream.lanes} lanes")
            check_storage(stream.words * stream.channels)
        if not stage.keeps_frames:
            break
    return stream


def _check_fields(stages: Sequence[Stage]) -> None:
    """The last stage's fields come with the input's frames, and through the stages before it."""
    *before, last = stages
    for taken in last.takes:
        if not last.i.carries_fields:
            blocking = (stage.label()[0] for stage in before if not stage.carries_fields)
            name = next(blocking, "memory that sorts the channels")
            raise SpecError(
                f"The field {taken.name} comes with each frame of the input, and cannot pass the "
                f"{name}, which makes new frames."
            )
    for number, earlier in enumerate(before, 1):
        for what, own, others in (
            ("The input has one field", last.takes, earlier.takes),
            ("A core has one setting", last.settings, earlier.settings),
        ):
            if shared := {each.name for each in own} & {each.name for each in others}:
                raise SpecError(f"{what} {min(shared)}, and stage {number} takes it.")


@contextmanager
def _blaming(index: int, stage: Stage, stream: StreamFormat | None = None) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        raise StageError(index, stage, stream, error) from None


def _table(order: Integers, lanes: int) -> Integers:
    table = np.array(order).reshape(-1, lanes)
    table.flags.writeable = False
    return table
