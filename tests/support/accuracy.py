"""The bounds of docs/arithmetic.md for a spec with any options, against numpy and scipy."""

from dataclasses import replace

import numpy as np

from parafft import transform
from parafft.generators.spec.description import make_plan, resolved
from tests.support.chains import weights

#: The variance that one rounding to nearest leaves, in LSBs squared.
ROUNDING = 1 / 12


def signals(spec, size, rng, samples=16_000):
    """By name: strong noise, noise of 4 LSB rms, and a tone at -1 dBFS, as frames of the input."""
    plan, full = make_plan(spec), 2 ** (spec.width - 1)
    rows = plan.ports.needed(max(2, samples // size))
    shape = rows, plan.ports.i.size * size // spec.size
    # A narrow output or a small shift needs a signal that is as much weaker.
    shift = max(0, spec.shift - (spec.size // size).bit_length() + 1)
    room = 2.0 ** (spec.out_width - 1 + (spec.shift if spec.scaling != "fixed" else shift))
    strong = max(1, min(full / 2, room / 4 / np.sqrt(size * (1 + 3 * plan.i.half_spectrum))))
    n = np.arange(np.prod(shape)).reshape(shape)
    tone = min(10 ** (-1 / 20) * full, room / size / 1.4) * np.exp(2j * np.pi * rng.random() * n)
    parts = {
        "noise": rng.uniform(-strong, strong, (2, *shape)),
        "weak noise": rng.normal(0, min(4, strong / 2), (2, *shape)),
        "tone": np.array([tone.real, tone.imag]),
    }
    whole = {name: np.rint(each).clip(-full, full - 1) for name, each in parts.items()}
    return {name: x[0] if plan.i.real else x[0] + 1j * x[1] for name, x in whole.items()}


def exact(spec, x, size):
    """The DFT of the weighted frames with no shift, in the output's order."""
    plan, halved = make_plan(spec), (spec.size // size).bit_length() - 1
    if plan.i.half_spectrum:
        y = np.fft.irfft(np.column_stack([x, x[:, 0].imag]), norm="forward")
    else:
        w = weights(spec)[:: 1 << halved]
        if plan.ports.framed:
            x = x[:, plan.i.order.numbers(size).argsort()]
        starts = np.arange(0, x.size - len(w) + 1, spec.hop or size)[:, None]
        x = (x.ravel()[starts + np.arange(len(w))] * w).reshape(len(starts), -1, size).sum(axis=1)
        if spec.taps and spec.phase == "continuous":
            x = np.take_along_axis(x, (np.arange(size) - starts) % size, axis=1)
        y = np.fft.ifft(x, norm="forward") if spec.direction == "inverse" else np.fft.fft(x)
        if spec.real:
            y = np.column_stack([y[:, 0].real + 1j * y[:, size // 2].real, y[:, 1 : size // 2]])
    return y[:, plan.bins_at(halved).ravel()]


def error_and_bound(spec, x, size, **fields):
    """The energy of the model's error, the most that is allowed, and whether a bin saturated.

    One rounding leaves at least a twelfth of an LSB squared in each part. Bins that are nearly
    whole, as beside a tone, would else set a limit that only exact arithmetic could keep.
    """
    if size < spec.size:
        fields["log2_size"] = size.bit_length() - 1
    spectra, y = transform(spec, x, **fields), exact(spec, x, size)
    lsb, parts = 2.0 ** spectra.exponent[:, None], 2 * y.shape[1] if y.dtype == complex else size
    error = np.sum(abs(spectra.bins * lsb - y) ** 2)
    once = np.sum(abs(np.rint(y / lsb) * lsb - y) ** 2, axis=1)
    once = np.maximum(once, parts * ROUNDING * lsb[:, 0] ** 2)
    if spec.scaling == "fixed":
        return error, once.sum() * 10 ** (0.15 if spec.real else 0.1), spectra.overflow.any()
    gain = np.sum(weights(spec)[:: spec.size // size] ** 2)
    gain *= 2 if make_plan(spec).i.half_spectrum else 0.5 if spec.real else 1
    bound = np.maximum(once * 10**0.1, once + parts * ROUNDING * gain / 2)
    # That bound is on the roundings. The errors of the coefficients grow with the signal: at 18
    # bits they may be 100 dB below it.
    coefficients = np.sum(abs(y) ** 2) * 1e-10 * 4.0 ** (18 - spec.twiddle_width)
    return error, bound.sum() + coefficients, spectra.overflow.any()


def misses(spec, seed=0):
    """Each bound that a spec with default inner widths does not keep, with its excess in dB."""
    given, spec, rng, found = spec, resolved(spec), np.random.default_rng(seed), {}
    lifted = spec.engine != "pipelined" and (spec.scaling, spec.processors) == ("block", (1,))
    for size in {spec.size, spec.min_size or spec.size}:
        for name, x in signals(spec, size, rng).items():
            weak = {"shift": 0} if spec.scaling == "runtime" and name == "weak noise" else {}
            error, bound, saturated = error_and_bound(spec, x, size, **weak)
            if spec.scaling == "block":
                # Never worse than a fixed shift: within its bound for the same signal.
                _, fixed, clipped = error_and_bound(
                    resolved(replace(given, scaling="fixed")), x, size
                )
                bound = (np.inf if clipped else fixed) if lifted else bound
                bound = bound if clipped else min(bound, fixed)
            if error > bound and not saturated:
                found[f"{name} at {size}"] = round(10 * np.log10(error / bound), 2)
    return found
