"""What to put on a core's ports: frames, pauses, stalls, misplaced `tlast` and resets."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parafft.generators.chain.plan import Loads, Plan
from parafft.generators.spec.description import Description, make_plan
from parafft.generators.support.errors import InputError
from parafft.generators.support.packing import to_octets
from parafft.hdl.frame.ports import Port, Ports

#: After the last beat, a driver watches for extra ones for the core's latency and this many cycles.
LINGER = 16


@dataclass(frozen=True)
class Stimulus:
    """One run of a core, from reset. The defaults are a well-behaved stream at full rate.

    `last` and `gaps` are broadcast to `(frames, beats)`. While `tvalid` is low the data, `tlast`
    and `tuser` are garbage, and after a frame's first beat every bit of `tuser` is inverted.
    """

    #: A row of whole words for each frame of the input port, filled to the longest.
    frames: ArrayLike
    #: A bool for each frame, with direction runtime.
    inverse: ArrayLike | None = None
    #: The `tlast` of each input beat. By default it is right.
    last: ArrayLike | None = None
    #: Idle cycles before each input beat.
    gaps: ArrayLike = 0
    #: The output's `tready` in each cycle, repeated for as long as the run lasts.
    ready: ArrayLike = (True,)
    #: `{frame: n}` resets the core for one cycle, `n` >= 1 cycles after it took that frame's first
    #: beat. What is left of the frame is not sent, and the next frame starts after the reset.
    resets: Mapping[int, int] = field(default_factory=dict)
    #: Frames that are held back until every earlier frame has come out.
    drained: Collection[int] = ()
    #: The input's other fields, by name: one value, or one for each frame.
    fields: Mapping[str, ArrayLike] = field(default_factory=dict)
    #: The settings and tables that are sent after each reset, before any sample.
    loads: Loads = field(default_factory=Loads)

    @property
    def inputs(self) -> dict[str, ArrayLike]:
        """All the fields that are given."""
        return {**({} if self.inverse is None else {"inverse": self.inverse}), **self.fields}


@dataclass(frozen=True)
class Script:
    """A stimulus spelled out for a driver. Up to `earned`, arrays have a row for each beat."""

    #: A row of the port's parts: with complex words, real and imaginary in turn.
    parts: NDArray[np.int64]
    first: NDArray[np.bool_]
    last: NDArray[np.bool_]
    user: NDArray[np.int64]
    gap: NDArray[np.int64]
    #: Cycles from this beat to a reset, or 0.
    reset: NDArray[np.int64]
    drain: NDArray[np.bool_]
    #: The output beats that may come once this beat is taken.
    earned: NDArray[np.int64]
    ready: NDArray[np.bool_]
    #: The beats that follow each reset: a stream's place in `Ports.loading_bits`, `tlast`, `tdata`.
    loading: list[tuple[int, bool, int]]
    #: For each frame of the stimulus: the output frames that it completes, and the beats of each.
    completes: NDArray[np.int64]
    beats_out: NDArray[np.int64]


def patience(spec: Description) -> int:
    """Cycles without a handshake that mean a hang: twice what one radix-2 BPE needs, and more.

    A serial engine can take four times as long as that BPE.
    """
    plan = make_plan(spec)
    slowness = 4 if any(each.spec.engine == "serial" for each in plan.transforms) else 1
    sizes = [2 * stage.o.channels * stage.o.words for stage in plan.stages]
    return slowness * sum(size * (size.bit_length() + 4) + 100 for size in sizes) + 2000


def to_script(spec: Description, stimulus: Stimulus, before: int = 0) -> Script:
    """Check a stimulus against a resolved spec, and spell it out. Raises `InputError`.

    The core has taken so many frames `before` it, since its last reset.
    """
    ports = make_plan(spec).loaded_with(stimulus.loads).ports
    frames = np.asarray(stimulus.frames)
    if frames.ndim != 2 or not len(frames):
        raise InputError(f"The frames have the shape {frames.shape}, not (frames, {ports.i.size}).")
    user = _user(ports.i, stimulus.inputs, len(frames))[:, None]
    beats_in, beats_out = (np.broadcast_to(n, len(frames)) for n in ports.lengths(stimulus.inputs))
    if frames.shape[1] != (longest := beats_in.max() * ports.i.lanes):
        raise InputError(f"The frames have the shape {frames.shape}, not (frames, {longest}).")
    parts, (least, most) = ports.i.to_parts(frames), ports.i.limits
    if not np.all((parts == np.rint(parts.real)) & (least <= parts) & (parts <= most)):
        raise InputError(f"The samples must be integers from {least} to {most}.")

    # `rows` picks each frame's beats from an array that is as wide as the longest.
    beat = np.arange(beats_in.max())
    rows, ends = beat < beats_in[:, None], beat == beats_in[:, None] - 1
    gap = np.broadcast_to(np.asarray(stimulus.gaps, np.int64), rows.shape)
    last = ends if stimulus.last is None else np.asarray(stimulus.last, bool)
    ready = np.asarray(stimulus.ready, bool).ravel()
    if gap.min() < 0 or min(stimulus.resets.values(), default=1) < 1 or not ready.any():
        raise InputError("Gaps must be 0 or more, resets 1 or more, and ready true in some cycle.")
    reset, drain = np.zeros(rows.shape, np.int64), np.zeros(rows.shape, bool)
    reset[list(stimulus.resets), 0] = list(stimulus.resets.values())
    drain[list(stimulus.drained), 0] = True
    completes = _completing(ports, reset[:, 0], before)
    earning = beat == 0 if ports.eager else ends
    return Script(
        parts=parts.real.astype(np.int64)[rows.ravel()],
        first=np.broadcast_to(beat == 0, rows.shape)[rows],
        last=np.broadcast_to(last, rows.shape)[rows],
        user=np.where(beat == 0, user, user ^ (1 << ports.i.user_bits) - 1)[rows],
        gap=gap[rows],
        reset=reset[rows],
        drain=drain[rows],
        earned=(earning * (beats_out * completes)[:, None])[rows],
        ready=ready,
        loading=[] if before else list(_loading(make_plan(spec), stimulus.loads)),
        completes=completes,
        beats_out=beats_out,
    )


def _loading(plan: Plan, loads: Loads) -> Iterator[tuple[int, bool, int]]:
    places, ports = list(plan.ports.loading_bits), plan.ports
    tables = dict(zip(ports.table_names, ports.tables, strict=True))
    for name, words in plan.load_words(loads).items():
        beats = words.tolist()
        if port := tables.get(name):
            octets = to_octets(port.to_parts(words), port.part_bytes)
            beats = [int.from_bytes(beat.tobytes(), "little") for beat in octets]
        for number, beat in enumerate(beats, 1):
            yield places.index(name), number == len(beats), beat


def _user(port: Port, inputs: Mapping[str, ArrayLike], frames: int) -> NDArray[np.int64]:
    """The `tuser` of each frame's first beat."""
    for name, values in inputs.items():
        if name not in port.places:
            raise InputError(f"This core's input has no field {name}.")
        if np.any(np.asarray(values, np.int64) >> port.places[name][1]):
            raise InputError(f"The field {name} has only {port.places[name][1]} bits.")
    return np.broadcast_to(port.pack(inputs), frames)


def _completing(ports: Ports, resets: NDArray[np.int64], before: int) -> NDArray[np.int64]:
    """How many output frames each frame completes. The count starts again after each reset."""
    counts = []
    for count in map(len, np.split(resets, np.flatnonzero(resets) + 1)):
        outputs = np.arange(ports.given(before), ports.given(before + count)) + 1
        counts.append(np.bincount(ports.needed(outputs) - 1 - before, minlength=count))
        before = 0
    return np.concatenate(counts)
