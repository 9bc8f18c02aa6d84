"""An OFDM link whose transmitter is an inverse core and whose receiver is a forward core.

Both cores run in Amaranth's simulator. Between them, numpy adds a cyclic prefix, echoes and noise.
"""

import sys

import numpy as np
from amaranth.sim import Simulator

from parafft import Core, Spec

SIZE, PREFIX, SYMBOLS = 64, 16, 8
CARRIERS = np.r_[-26:0, 1:27]
#: One step of the 16-QAM grid, in LSBs. Each part of a point is -3, -1, 1 or 3 steps.
STEP = 2048
ECHOES = [0.8, 0, 0.3j, 0, 0, -0.15]
NOISE = 100  # LSBs, RMS, on each part

# A shift of 3 in each core divides by the square root of 64, so power is the same on both sides.
TRANSMITTER = Spec(size=SIZE, processors=2, shift=3, direction="inverse")
RECEIVER = Spec(size=SIZE, processors=2, shift=3)


def through(spec, frames):
    """Stream `(frames, size)` complex whole numbers through a core, and collect its output."""
    core, output = Core(spec), []
    beats = frames.reshape(len(frames), -1, core.spec.lanes)

    async def send(ctx):
        ctx.set(core.i.valid, 1)
        for frame in beats:
            for number, beat in enumerate(frame, 1):
                samples = [{"re": int(x.real), "im": int(x.imag)} for x in beat]
                ctx.set(core.i.payload, {"samples": samples, "last": number == len(frame)})
                await ctx.tick().until(core.i.ready)
        ctx.set(core.i.valid, 0)

    async def receive(ctx):
        ctx.set(core.o.ready, 1)
        while len(output) < frames.size:
            (beat,) = await ctx.tick().sample(core.o.payload).until(core.o.valid)
            output.extend(complex(x.re, x.im) for x in beat.samples)

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(receive)
    simulator.run()
    return np.reshape(output, frames.shape)


def channel(frames, rng):
    """The prefix is longer than the echoes, so each carrier only changes in gain and phase."""
    sent = np.hstack([frames[:, -PREFIX:], frames]).ravel()
    heard = np.convolve(sent, ECHOES)[: len(sent)]
    heard += rng.normal(0, NOISE, 2 * len(sent)).view(complex)
    return heard.round().reshape(len(frames), -1)[:, PREFIX:]


def nearest(points):
    """The 16-QAM point that is nearest to each."""
    parts = np.ascontiguousarray(points).view(float)
    return (2 * np.floor(parts / 2) + 1).clip(-3, 3).view(complex)


def main():
    rng = np.random.default_rng(1)
    data = rng.choice([-3.0, -1.0, 1.0, 3.0], (SYMBOLS, 2 * len(CARRIERS))).view(complex)
    training = rng.choice([-3, 3], len(CARRIERS)) * (1 + 1j)

    bins = np.zeros((1 + SYMBOLS, SIZE), complex)
    bins[:, CARRIERS] = STEP * np.vstack([training, data])
    received = through(RECEIVER, channel(through(TRANSMITTER, bins), rng))[:, CARRIERS]

    # The receiver knows the first symbol, and learns each carrier's gain from it.
    points = received[1:] / (received[0] / training)
    right = np.count_nonzero(nearest(points) == data)
    error = 20 * np.log10(np.linalg.norm(points - data) / np.linalg.norm(data))
    print(f"Recovered {right} of {data.size} symbols. Error vector magnitude: {error:.1f} dB.")
    return 0 if right == data.size else 1


if __name__ == "__main__":
    sys.exit(main())
