"""Signals and checks that the tests of whole cores share."""

import numpy as np

from parafft import Core, Spec, transform
from parafft.generators.chain.frames import output_fields
from parafft.generators.chain.model import transform_rows
from parafft.generators.spec.description import make_plan, resolved
from parafft.sim.drivers.stimulus import Stimulus
from parafft.sim.run import metrics


def spec_of(options):
    """A resolved spec from text such as `size=64 processors=2x2 split`."""
    values = {}
    for word in options.split():
        name, _, value = word.partition("=")
        values[name] = int(value) if value.isdigit() else value or True
    return resolved(Spec(**values))


def fft_plan(spec):
    """The plan of the complex transform at the heart of a spec's chain."""
    return make_plan(spec).transforms[0].inner


def noise(spec, frames, amplitude=None, seed=0):
    """Uniform noise, over the whole range unless given an amplitude."""
    limit = 2 ** (spec.width - 1)
    ends = (-limit, limit) if amplitude is None else (-amplitude, amplitude + 1)
    re, im = np.random.default_rng(seed).integers(*ends, (2, frames, spec.size))
    return re + 1j * im


def directions(spec, frames, seed=0):
    return np.random.default_rng(seed).random(frames) < 0.5 if spec.direction == "runtime" else None


def settings(spec, frames, seed=0):
    """Any value that each field's bits can hold, its ends most often. The first frame is plain."""
    rng, fields = np.random.default_rng(seed), {}
    for field in make_plan(spec).ports.i.fields:
        anything = rng.integers(field.unlimited().most + 1, size=frames)
        ends = rng.choice([field.least, field.nearest(field.most)], frames)
        kinds = [anything, field.nearest(anything), ends]
        fields[field.name] = np.choose(rng.integers(len(kinds), size=frames), kinds)
        fields[field.name][0] = field.default
    return fields


def varied(spec, fields, frames, seed=0):
    """Noise as long as these fields need. If the scale can change, so does the level."""
    rng, ports = np.random.default_rng(seed), make_plan(spec).ports
    shape = frames, 2 * int(ports.lengths(fields)[0].max()) * ports.i.lanes
    scales = any(each.inner.scaling for each in make_plan(spec).transforms)
    drops = rng.choice([0, 0, *range(spec.width + 1)], (frames, 1)) * scales
    parts = rng.integers(ports.i.limits[0], ports.i.limits[1] + 1, shape) / 2**drops
    return np.trunc(parts).view(complex)


def assert_equals_model(spec, stimulus, trace):
    plan, frames = make_plan(spec), np.asarray(stimulus.frames, complex)
    inputs = {name: np.asarray(values, int) for name, values in stimulus.inputs.items()}
    expected = transform_rows(plan, frames, inputs)
    np.testing.assert_array_equal(trace.bins, expected.bins[trace.source])
    for name, due in output_fields(plan, expected.fields).items():
        if name != "misframed" or stimulus.last is None:
            np.testing.assert_array_equal(trace.fields[name], due[trace.source], name)
    for frame, bins in trace.cut.items():
        np.testing.assert_array_equal(bins, expected.bins[frame, : len(bins)])
    if not stimulus.resets:
        assert len(trace.bins) == len(expected.bins)


def exercise(spec, drive, seed=0):
    """Full rate, at the published timing; then with every field changing, under pauses, stalls,
    a misplaced `tlast` and a reset."""
    core, rng = Core(spec), np.random.default_rng(seed)
    ports, count = core.plan.ports, max(3, 100 // core.interval)
    fields = settings(spec, count, seed)
    timed = {name: fields[name] for name in fields.keys() & {"inverse", "tag", "shift"}}
    steady = Stimulus(varied(spec, timed, count, seed), fields=timed)
    trace = drive(steady)
    assert_equals_model(spec, steady, trace)
    if core.exact_timing:
        assert trace.latency == core.latency
        assert set(np.diff(trace.offered[:, 0])) == {core.interval}
    else:  # A slow stage stands behind a serial engine, and the figures are upper bounds.
        assert spec.engine == "serial" and trace.latency <= core.latency
        assert np.diff(trace.offered[:, 0]).mean() <= core.interval

    count = max(count, 6 if fields.keys() - {"inverse"} else 0)
    fields = settings(spec, count, seed)
    lengths = np.broadcast_to(ports.lengths(fields)[0], count)
    beats = lengths.max()
    last = np.arange(beats) == lengths[:, None] - 1
    last[-1, rng.integers(lengths[-1])] ^= True
    rough = Stimulus(
        varied(spec, fields, count, seed),
        fields=fields,
        last=last,
        gaps=rng.integers(1, 5, (count, beats)) * (rng.random((count, beats)) < 0.25),
        ready=[*(rng.random(2 * beats + 30) < 0.7), *[False] * int(rng.integers(150))],
        resets={0: int(rng.integers(1, core.latency + beats))},
        drained=[count - 2] if count > 3 else [],
    )
    trace = drive(rough)
    assert_equals_model(spec, rough, trace)
    flagged = ports.settings(fields)[1] | (np.arange(count) == count - 1)
    np.testing.assert_array_equal(trace.misframed, flagged[trace.source])


def loss(spec, samples=30_000, *, level=None, at_exponent=False):
    """The dB by which the model falls short of exact arithmetic rounded once, against numpy.

    The noise is at this `level` of full scale: by default a half, or less where the bins would
    otherwise saturate. The one rounding is at the spec's shift, or `at_exponent` of each frame.
    """
    fitting = 2 ** (spec.out_width + spec.shift - 3) / spec.size**0.5
    peak = level * 2 ** (spec.width - 1) if level else min(2 ** (spec.width - 2), fitting)
    count = max(4, samples // spec.size)
    frames = noise(spec, count, max(1, int(peak)))
    inverse = directions(spec, count)
    exact = metrics.reference(spec, frames, inverse)
    spectra = transform(spec, frames, inverse)
    lsb = 2.0 ** (spectra.exponent[:, None] - spec.shift)
    best = np.rint(exact / lsb) * lsb if at_exponent else metrics.rounded_once(spec, exact)
    errors = spectra.bins * lsb - exact, best - exact
    if level:  # It may be so high that a rare bin saturates, whose error would drown all others.
        fits = (abs(errors[1]) <= lsb).all(axis=1)
        errors = errors[0][fits], errors[1][fits]
    # A little is added to both, as both are zero where the transform is exact.
    return metrics.decibels(*(metrics.energy(error) + 1e-3 for error in errors))
