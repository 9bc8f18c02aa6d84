"""Drawn chains, and numpy's answer for them, written from the manual's formulas alone."""

import numpy as np
from scipy.signal import get_window

from parafft import Chain, SpecError, StreamFormat
from parafft.generators.chain.plan import Loads
from parafft.stages import (
    Accumulator,
    Decibels,
    Discard,
    Fft,
    FilterBank,
    Fir,
    Magnitude,
    Multiply,
    Overlap,
    OverlapAdd,
    Power,
    SynthesisBank,
    Transpose,
    Window,
)

WINDOWS = ["hann", "hamming", "blackman", "blackmanharris", "flattop", "kaiser:5"]


def _some(rng, share, **choices):
    return {name: rng.choice(each) for name, each in choices.items() if rng.random() < share}


def _values(rng, count, *, real=False):
    """Of any size, and complex half of the time."""
    size, kinds = 2.0 ** rng.randint(-4, 3), [1] if real or rng.random() < 0.5 else [1, 1j]
    return [sum(kind * size * rng.uniform(-1, 1) for kind in kinds) for _ in range(count)]


def _stage(rng, sizes, stream, *, plain):
    """Any stage for this stream. Unless it is `plain`, it may have widths, and settings."""
    lanes, size, window = stream.lanes, rng.choice(sizes), rng.choice(WINDOWS)
    own = stream.size or size

    def hop(most):
        return lanes * rng.randint(1, max(1, most // lanes))

    def bank(size):
        taps = rng.randint(1, 4)
        filters = [{}, {"window": rng.choice(WINDOWS[:3])}]
        filters.append({"prototype": _values(rng, taps * size, real=True)})
        return {"taps": taps} | rng.choice(filters) | _some(rng, 0.7, hop=[hop(size)])

    narrow = {} if plain else _some(rng, 0.15, out_width=range(4, 20))
    loadable = {} if plain else _some(rng, 0.4, runtime=[True])
    transform = _some(rng, 0.4, direction=["inverse"], order=["native", "native", "centered"])
    transform |= _some(rng, 0.2, engine=["iterative"], scaling=["block"])
    transform |= _some(rng, 0.1, butterfly=["bpe"], decimation=["dit"], radix=[2])
    if not stream.size:
        transform["size"] = size
    if not plain:
        transform |= _some(rng, 0.1, scaling=["runtime"], direction=["runtime"], index=[True])
        transform |= _some(rng, 0.1, prefix=["remove", "insert"], tag_width=[3], min_size=[4, 8])
        transform |= _some(rng, 0.1, scaling=["runtime"])
    sums = {"frames": rng.randint(1, 3)} | _some(rng, 0.3, mode=["max"])
    stages = {
        lambda: Fft(**transform, **narrow): 8,
        lambda: Window(window=window, size=own, **narrow): 2,
        lambda: Overlap(size=size, hop=hop(size), pad=rng.random() < 0.4): 1,
        lambda: FilterBank(
            size=size, **bank(size), **_some(rng, 0.3, phase=["frame"]), **narrow
        ): 1,
        lambda: Power(**narrow): 1,
        lambda: Magnitude(**narrow): 0.7,
        lambda: Accumulator(**sums, **loadable, **narrow): 1.5,
        lambda: Decibels(): 1,
        lambda: Multiply(table=_values(rng, own + stream.half_spectrum), **loadable, **narrow): 1.5,
        lambda: Discard(first=hop(own // 2)): 0.7,
        lambda: OverlapAdd(hop=hop(own), **narrow): 1,
        lambda: SynthesisBank(**bank(own), **narrow): 1,
        lambda: Transpose(rows=rng.choice(sizes[:5])): 1.2,
        lambda: Fir(coefficients=_values(rng, rng.randint(1, size // 2)), **loadable): 0.4,
    }
    return rng.choices(list(stages), stages.values())[0]()


def drawn_chain(
    rng,
    sizes,
    width,
    *,
    plain=True,
    lanes=(1, 1, 1, 2, 2, 4),
    channels=(1, 1, 1, 2, 3),
    accept=lambda chain: True,
    **options,
):
    """A chain of up to six stages. Each is drawn again until it fits what comes before it."""
    lanes, channels = rng.choice(lanes), rng.choice(channels)
    sizes = [size for size in sizes if size % (2 * lanes) == 0]
    given = {"width": width, "real": rng.random() < 0.4, "lanes": lanes, "channels": channels}
    stream, framed = StreamFormat(**given), StreamFormat(**given, size=rng.choice(sizes))
    chain, count = None, rng.randint(1, 6)
    for _ in range(200):
        stage = _stage(rng, sizes, chain.output if chain else framed, plain=plain)
        stages = [*(chain.stages if chain else ()), stage]
        first = stream if isinstance(stages[0], Overlap | FilterBank | Fir) else framed
        try:
            longer = Chain(first, *stages, **options)
        except SpecError:
            continue
        chain = longer if accept(longer) else chain
        if chain and len(chain.stages) == count:
            break
    return chain


def drawn_loads(rng, plan):
    """Any value for each setting, and any table that the core can take."""
    settings = {field.name: rng.randint(field.least, field.most) for field in plan.ports.config}
    tables = []
    for stage in (stage for stage in plan.stages if stage.table_port):
        kinds, most = [1, 1j][: stage.table_port.parts], 2.0**stage.exponent
        parts = [[rng.choice([-1, 1, rng.uniform(-1, 1)]) for _ in kinds] for _ in stage.table]
        tables.append(most * np.array(parts) @ kinds)
    return Loads(settings, tables)


def _window(name, length):
    name, _, beta = (name or "boxcar").partition(":")
    return get_window((name, float(beta)) if beta else name, length)


def _filter(stage, size, period):
    n = np.arange(size * stage.taps)
    return stage.prototype or _window(stage.window, len(n)) * np.sinc((n - len(n) / 2) / period)


def _spans(x, span, hop):
    starts = np.arange(0, x.size - span + 1, hop)[:, None]
    return x.ravel()[starts + np.arange(span)], starts


def _framed(x, size):
    return x if x.ndim == 2 else _spans(x, size, size)[0]


def _overlap_added(frames, hop):
    y = np.zeros(len(frames) * hop + frames.shape[1], frames.dtype)
    for m, frame in enumerate(frames):
        y[m * hop :][: len(frame)] += frame
    return y[: len(frames) * hop]


def numpy_result(chain, samples):
    """The formula for one channel, in natural order. A real signal's spectrum has `N/2 + 1` bins.

    A stream without frames is one row, and may go on past what the core's whole blocks give.
    """
    x, half, centered = np.ravel(samples) * 1.0, False, False
    x = _framed(x, chain.input.size) if chain.input.size else x
    for number, stage in enumerate(chain.stages):
        if x.ndim == 1 and not isinstance(stage, Overlap | FilterBank | Fir):
            later = (
                s for s in chain.stages[number:] if isinstance(s, Window) or not s.keeps_frames
            )
            if isinstance(sized := next(later, None), Window | Fft):
                x = _framed(x, sized.size)
        match stage:
            case Overlap():
                x = np.r_[np.zeros((stage.size - stage.hop) * stage.pad), x.ravel()]
                x = _spans(x, stage.size, stage.hop)[0]
            case Window():
                x = x * _window(stage.window, x.shape[1])
            case FilterBank():
                size, span = stage.size, stage.size * stage.taps
                x, starts = _spans(x, span, stage.hop or size)
                x = x * _filter(stage, size, size)
                places = (np.arange(span) + starts * (stage.phase != "frame")) % size
                folded = np.zeros((len(x), size), x.dtype)
                np.add.at(folded, (np.arange(len(x))[:, None], places), x)
                x = folded
            case Fft(direction="inverse"):
                x, half = np.fft.irfft(x) if half else np.fft.ifft(x), False
            case Fft():
                half = not np.iscomplexobj(x)
                x = np.fft.rfft(x) if half else np.fft.fft(x)
            case Power() | Magnitude():
                x, half = abs(x[:, :-1] if half else x) ** (1 + isinstance(stage, Power)), False
            case Accumulator():
                groups = x[: len(x) - len(x) % stage.frames].reshape(-1, stage.frames, x.shape[1])
                x = groups.max(axis=1) if stage.mode == "max" else groups.sum(axis=1)
            case Decibels():
                x = 10 * np.log10(np.maximum(x, 1e-300))
            case Multiply():
                table = np.array(stage.table)
                if half:
                    table[[0, -1]] = table[[0, -1]].real
                x = x * table
            case Discard():
                x = x[:, stage.first :].ravel()
            case OverlapAdd():
                x = _overlap_added(x, stage.hop)
            case SynthesisBank():
                size = x.shape[1]
                hop = stage.hop or size
                places = np.arange(len(x))[:, None] * hop + np.arange(size * stage.taps)
                repeated = np.take_along_axis(x, places % size, axis=1)
                x = _overlap_added(repeated * _filter(stage, size, hop), hop)
            case Transpose():
                x, half = x[: len(x) - len(x) % stage.rows, : x.shape[1] - half], False
                x = np.fft.fftshift(x, axes=1) if centered else x
                x = x.reshape(-1, stage.rows, x.shape[1]).swapaxes(1, 2).reshape(-1, stage.rows)
            case Fir():
                x = np.convolve(x.ravel(), stage.coefficients)[: x.size]
        if not stage.keeps_frames:
            centered = isinstance(stage, Fft) and stage.order == "centered"
    return x


def values_of(chain, spectra):
    """What the words of a `transform` on one channel stand for, shaped as `numpy_result` has it."""
    words = spectra.bins[:, chain.plan.bins.ravel().argsort()]
    if chain.output.half_spectrum:
        words = np.hstack([words[:, :1].real, words[:, 1:], words[:, :1].imag])
    values = words * spectra.scale[:, None]
    if chain.output.quantity == "decibels":
        values = words / 256 + 10 * np.log10(spectra.scale[:, None])
    return values if chain.output.size else values.ravel()
