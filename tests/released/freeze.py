"""Records what a core gives, so that no later release can change it.

    python tests/released/freeze.py "size=64 processors=2" ...

adds these cores to cores.json. It never replaces one: a digest that no longer holds is a broken
promise, and the source has to be mended.
"""

import hashlib
import json
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from parafft import Core, Spec, generate, transform

CORES = Path(__file__).with_name("cores.json")


def spec_from(options):
    pairs = (word.partition("=")[::2] for word in options.split())
    return Spec(**{name: int(value) if value.isdigit() else value or True for name, value in pairs})


def frames_for(spec):
    """Noise at three levels, the four corners, and a square wave. A hash keeps them the same."""
    octets = hashlib.shake_128(b"released").digest(32 * spec.size)
    noise = np.frombuffer(octets, "<i4").reshape(4, spec.size, 2).astype(np.int64)
    top = (1 << spec.width - 1) - 1
    levels = [noise[n] >> 32 - bits for n, bits in enumerate((spec.width, spec.width - 1, 4))]
    phase = (4 * np.arange(spec.size)[:, None] + [spec.size, 0]) % (4 * spec.size)
    extremes = [np.where(high, top, ~top) for high in (noise[3] > 0, phase < 2 * spec.size)]
    frames = np.array(levels + extremes, float).view(complex)[..., 0]
    if spec.real:
        return frames[:, ::2] if spec.direction == "inverse" else frames.real
    return frames


def settings_for(spec):
    """Each size and each shift that a frame can set, if the scale can change with the frame."""
    if spec.scaling == "fixed" and not spec.min_size:
        return
    shifts = [{"shift": n} for n in range(Core(spec).spec.shift + 1) if spec.scaling == "runtime"]
    sizes = [2**bits for bits in range(17) if (spec.min_size or spec.size) <= 2**bits < spec.size]
    for size, shift in product([*sizes, spec.size], shifts or [{}]):
        yield size, shift | ({"log2_size": size.bit_length() - 1} if size < spec.size else {})


def digest(spec):
    """Of the bins, their order and the overflow flags."""
    frames = frames_for(spec)
    inverse = np.arange(len(frames)) % 2 == 1 if spec.direction == "runtime" else None
    result = transform(spec, frames, inverse)
    arrays = [result.bins.real, result.bins.imag, result.overflow, Core(spec).bins]
    for size, fields in settings_for(spec):
        words = frames.shape[1] * size // spec.size
        result = transform(spec, frames[:, :words], inverse, **fields)
        arrays += [result.bins.real, result.bins.imag, result.overflow, result.exponent]
    return hashlib.sha256(b"".join(a.astype("<i8").tobytes() for a in arrays)).hexdigest()


def main(wanted):
    cores = json.loads(CORES.read_text()) if CORES.exists() else {}
    for options in wanted:
        if options not in cores:
            spec = spec_from(options)
            with tempfile.TemporaryDirectory() as folder:
                generate(spec, folder)
                manifest = json.loads(Path(folder, f"{spec.name}.json").read_text())
            cores[options] = {"bins": digest(spec), "manifest": manifest}
    rows = (f"{json.dumps(options)}: {json.dumps(core)}" for options, core in cores.items())
    CORES.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
