"""What parafft itself takes, in time and memory."""

import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial

import numpy as np

from parafft import Spec, transform

from . import meter
from .pages import rewrite
from .signals import noise

COMMANDS = (
    "generate --size 1024 --processors 4",
    "generate --size 1024 --processors 4 --target ecp5",
    "generate --size 65536 --processors 16",
    "explore --size 1024 --device ecp5-25k --rate 400e6",
)


def main() -> None:
    _command("generate --size 2")  # Warms the tools.
    rows = [(f"`parafft {command}`", *_command(command)) for command in COMMANDS]
    rewrite("performance.md", "commands", ("Command", "Seconds", "CPU seconds", "Peak MB"), rows)
    heads = "Points", "Processors", "Model, ms", "numpy.fft, ms", "Ratio"
    rewrite("performance.md", "model", heads, [_model(1024, 4), _model(65536, 16)])


def _command(arguments: str) -> tuple[float, float, int]:
    command = [sys.executable, meter.__file__, sys.executable, "-m", "parafft", *arguments.split()]
    with tempfile.TemporaryDirectory() as folder:
        seconds, cpu_seconds, peak = subprocess.check_output(command, cwd=folder).split()
    return float(seconds), float(cpu_seconds), int(peak)


def _model(size: int, processors: int) -> tuple[object, ...]:
    frames, spec = noise(size, 2**20), Spec(size=size, processors=processors)
    model, exact = (
        1e3 * min(timeit.repeat(job, timer=time.process_time, number=1, repeat=5))
        for job in (partial(transform, spec, frames), partial(np.fft.fft, frames))
    )
    return str(size), processors, model, exact, model / exact
