"""The base class of every stage of a chain."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.support.errors import SpecError
from parafft.hdl.frame.ports import Cut, Field, Port
from parafft.hdl.ir.pipelining import Pipelining, depths_for

from .format import StreamFormat
from .frames import Frames, by_size, in_turn, unzipped
from .levels import Level

if TYPE_CHECKING:
    from .builder import Builder

#: The most bits in a part of a complex word, which the model holds as a float, and in any word at
#: a chain's output, which files and numpy hold as a signed 64-bit integer.
MAX_AMPLITUDE_WIDTH, MAX_POWER_WIDTH = 48, 63
#: So many bits fit most DSPs, and keep the coefficients' errors 95 dB below the signal.
_LEAST_TWIDDLE_WIDTH = 18
#: Every stage class that has been defined, by its kind.
KINDS: dict[str, type[Stage]] = {}


class Misfit(SpecError):
    """A stage cannot take its input. `needs` completes the sentence "This stage needs …"."""

    def __init__(self, needs: str) -> None:
        super().__init__(f"This stage needs {needs}.")
        self.needs = needs


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What the chain, and the stages behind a stage, ask of it. This passes from back to front."""

    target: str = "generic"
    optimize: str = "dsps"
    #: The clock rate that the core is for, if one is given. It never changes a result.
    mhz: float | None = None
    #: The bits of a word at the chain's input.
    input_width: int = 16
    #: Whether the stage is the only one.
    alone: bool = True
    #: The most bits that a word of its output should have.
    widest: int = MAX_POWER_WIDTH
    #: How many frames in a row go into one sum, and so need one scale.
    group: int = 1
    #: The setting that says so at run time, if a stage behind has one. `group` is then the most.
    sum_setting: Field | None = None
    #: The sum of the `noise_claim`s that have yet to be served, behind this stage.
    claims: float = 0

    @property
    def depths(self) -> Pipelining:
        """The registers that the target needs at that clock."""
        return depths_for(self.target, self.mhz)

    @property
    def twiddle_width(self) -> int:
        """The bits of a coefficient, where a stage is not given any."""
        return max(_LEAST_TWIDDLE_WIDTH, self.input_width + 2)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Stage:
    """One link of a chain: its arguments, its formula, its bit-exact model and its hardware.

    A subclass declares its arguments as a dataclass does, and needs no decorator. It defines
    `formula`, `model` and `hardware`. If it changes the format it defines `output`, and if it
    cannot take every format or leaves arguments open, `choose`. The rest has defaults that suit a
    stage that gives one frame for each that it takes.

    A chain plans a copy of the stage. That copy has `i`, the format of its input, `o`, that of its
    output, and `needs`.
    """

    #: The name in a design file: by default that of the class, in snake case.
    kind: ClassVar[str]
    #: How much of the chain's budget of noise it asks for, against other stages. An exact one asks
    #: for none. It is greater where a further bit costs more.
    noise_claim: ClassVar[float] = 0
    #: Whether its input's frames are its output's, so that a later stage may say how long they are.
    keeps_frames: ClassVar[bool] = True
    #: Whether the fields that a later stage takes can pass through it.
    carries_fields: ClassVar[bool] = True

    i: StreamFormat
    needs: Needs
    #: What a run has sent to the core before its first sample: settings by name, and as "table" the
    #: coefficients for this stage. The model follows them, and the hardware is the same for any.
    loaded: Mapping[str, Any] = MappingProxyType({})

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        dataclass(frozen=True, kw_only=True)(cls)
        if not abstract:
            snake_case = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
            cls.kind = vars(cls).get("kind", snake_case)
            if cls.kind.isidentifier():  # Any other could garble the messages that list kinds.
                KINDS.setdefault(cls.kind, cls)

    def __new__(cls, *args: Any, **keywords: Any) -> Self:
        """Refuse an argument that the stage lacks, with the nearest that it has."""
        known = [field.name for field in fields(cls)]  # type: ignore[arg-type]
        if args:
            raise SpecError(f"The arguments of {cls.__name__} are keywords: {', '.join(known)}.")
        if unknown := [name for name in keywords if name not in known]:
            raise SpecError(f"{cls.kind} has no {unknown[0]!r:.60}. {nearest(unknown[0], known)}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        """Hold each sequence as a tuple, which the caller cannot change later."""
        for name, value in self.arguments.items():
            if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1):
                vars(self)[name] = tuple(value if isinstance(value, list) else value.tolist())

    @property
    def arguments(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}  # type: ignore[arg-type]

    @classmethod
    def names_file(cls, argument: str, text: str) -> bool:
        """Whether this text, in a design file, names a file that has the argument's values."""
        return False

    # The plan

    def asks(self, later: Needs) -> Needs:
        """What it asks of the stages before it, given what is asked of itself."""
        return replace(later, claims=later.claims + self.noise_claim)

    def describe_input(self, stream: StreamFormat) -> StreamFormat:
        """The chain's input, with what this stage says of its frames.

        Stages are asked from the first on, up to one that does not keep its input's frames.
        """
        return stream

    def expanded(self) -> Sequence[Stage] | None:
        """For a stage that is a shorthand: the stages that take its place, given `i`."""
        return None

    def choose(self) -> dict[str, Any]:
        """Check the arguments and `i`, and return a value for each argument that was left open.

        Raises `Misfit` for a format that it cannot take, and `SpecError` for a bad argument.
        """
        return {}

    def output(self) -> StreamFormat:
        """The format of what it gives, as `dataclasses.replace` makes it from `i`."""
        return self.i

    def level(self, halvings: int) -> Level:
        """What is known of the output, for frames of the size halved so often.

        By default it may fill its words, and has the noise of the input, at the output's scale.
        """
        output = self.output()
        level = self.i.levels[halvings].times(self.i.scale / output.scale)
        return Level(output.full_scale, level.floor, level.added)

    @property
    def takes(self) -> tuple[Field, ...]:
        """The fields that it needs from the chain's input."""
        return ()

    @property
    def settings(self) -> tuple[Field, ...]:
        """The fields that it needs from the chain's configuration stream."""
        return ()

    @property
    def table_port(self) -> Port | None:
        """The stream that loads its coefficients at run time, if it has one."""
        return None

    def table_words(self, values: ArrayLike) -> NDArray[Any]:
        """What to send on that stream for a table of these values. Raises `InputError`."""
        raise NotImplementedError(f"{type(self).__name__} has no table to load.")

    @property
    def cut(self) -> Cut | None:
        """How it regroups each channel's frames, unless it gives one for each."""
        return None

    @property
    def has_history(self) -> bool:
        """Whether a frame of its output depends on any earlier one of its input."""
        return self.cut is not None

    @property
    def summed_frames(self) -> int:
        """How many frames it adds into one."""
        return 1

    def planned(self, i: StreamFormat, needs: Needs) -> Self:
        """A copy that takes this format, with every argument chosen."""
        chosen = self.bound(i, needs).choose()
        return replace(self, **chosen).bound(i, needs)  # type: ignore[type-var]

    def bound(self, i: StreamFormat, needs: Needs) -> Self:
        """A copy that has `i` and `needs`, and its arguments as they are."""
        stage = copy(self)
        vars(stage).clear()  # A stage that was planned before has cached what followed from that.
        vars(stage).update(self.arguments, i=i, needs=needs)
        return stage

    @cached_property
    def o(self) -> StreamFormat:
        levels = tuple(self.level(halvings) for halvings in range(self.i.doublings + 1))
        carries = self.i.carries_fields and self.carries_fields
        return replace(self.output(), levels=levels, carries_fields=carries)

    @property
    def noise_share(self) -> float:
        """Its share of the noise that the chain may still add."""
        return self.noise_claim / (self.noise_claim + self.needs.claims)

    # The formula and the model

    def formula(self, x: NDArray[Any]) -> NDArray[Any]:
        """What it stands for, in floating point. `x` has a row for each frame."""
        raise NotImplementedError(f"{type(self).__name__} has no formula.")

    def model(self, x: NDArray[Any]) -> NDArray[Any]:
        """What the hardware gives for these words: integers, or complex with whole parts."""
        raise NotImplementedError(f"{type(self).__name__} has no model.")

    def apply(self, frames: Frames, *, exact: bool) -> Frames:
        """The formula if `exact`, and else the model, on some frames of one size."""
        words = self.formula(frames.words) if exact else self.model(frames.words)
        return replace(frames, words=words, scale=frames.scale * (self.o.scale / self.i.scale))

    def run(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        """The same on one channel, from a reset. Each block taken gives at least one block."""
        for frames in blocks:
            if len(frames):
                yield by_size(frames, self.i.size, partial(self.apply, exact=exact))
            else:
                yield self.no_frames(frames)

    def run_channels(self, blocks: Iterable[Frames], *, exact: bool = False) -> Iterator[Frames]:
        """`run` on every channel. A block has as many frames of each, and they take turns."""
        if self.i.channels == 1 or not self.has_history:
            return self.run(blocks, exact=exact)
        count = self.i.channels
        streams = unzipped(([block[n::count] for n in range(count)] for block in blocks), count)
        return map(in_turn, zip(*(self.run(each, exact=exact) for each in streams), strict=True))

    def no_frames(self, like: Frames) -> Frames:
        """An empty block of its output."""
        words = np.empty((0, self.o.words), np.int64 if self.o.real else complex)
        return replace(like[:0], words=words)

    def repeated(self, period: Frames, count: int) -> Frames | None:
        """A short cut to the model of one channel whose input repeats these frames for ever.

        It returns the first `count` frames of the output, or fewer if the output then repeats. It
        returns `None` if the stage has no such short cut.
        """
        return None if self.has_history else next(self.run([period[:count]]))

    # The hardware and its description

    def hardware(self, build: Builder) -> None:
        """Add its components to those of the stages before it."""
        raise NotImplementedError(f"{type(self).__name__} has no hardware.")

    def label(self) -> tuple[str, ...]:
        """The words in its box of the block diagram: a name, and at most one more short line."""
        return (self.kind.replace("_", " "),)

    def describe(self) -> str:
        """What it does, for the datasheet. By default, the first paragraph of its docstring."""
        return " ".join((type(self).__doc__ or "").split("\n\n")[0].split())


def nearest(word: str, known: list[str]) -> str:
    """A sentence that names the known word most like this one, or else all of them."""
    if close := get_close_matches(str(word).lower(), known, 1):
        return f"The nearest is {close[0]!r}."
    return f"Use {', '.join(known)}." if known else "It takes no arguments."
