"""The options of a `Spec`: their values and their help. It has those of a transform, and more."""

from typing import NamedTuple

from parafft.generators.chain.options import (
    FLOORPLANS,
    INPUT_WIDTHS,
    MAX_CHANNELS,
    PORT_CHOICES,
    SOURCE_CHOICES,
)
from parafft.generators.fft import options as fft

#: The options that take one of a few words, the default first.
CHOICES = fft.CHOICES | {
    "output": ("complex", "magnitude", "power", "db"),
    "phase": ("continuous", "frame"),
    **PORT_CHOICES,
    **SOURCE_CHOICES,
}
#: The least and the greatest value of the numbers that a transform does not check by itself.
OWN_RANGES = {
    "width": INPUT_WIDTHS,
    "shift": (0, 47),
    "hop": (1, fft.MAX_SIZE),
    "taps": (1, 32),
    "channels": (1, MAX_CHANNELS),
    "accumulate": (1, 1 << 20),
}
RANGES = fft.RANGES | OWN_RANGES


class Flag(NamedTuple):
    """An option on the command line. One of the type `bool` is a switch, with a `--no-` form."""

    type: type
    help: str
    #: What stands for its value in the help. By default, its `CHOICES`.
    placeholder: str | None = None


#: Every option, by the section of `--help` that has it.
SECTIONS = {
    "Common options": {
        "size": Flag(int, "Points in a frame.", "N"),
        "width": Flag(int, "Of each part of an input sample. Default: 16.", "BITS"),
        "processors": Flag(str, "1 (default), 4, or 4x2 for two chips of four.", "P"),
        "direction": Flag(str, "Forward (default), inverse, or chosen for each frame."),
        "order": Flag(str, "Natural (default), as fftshift, or with no output memory."),
        "target": Flag(
            str, "The FPGA family to tune for. Default: the device's or board's, or else generic."
        ),
        "name": Flag(str, "Of the Verilog module and the files. Default: fft.", "NAME"),
    },
    "From converter to spectrum": {
        "real": Flag(bool, "N real samples and N/2 bins. Default: complex samples."),
        "window": Flag(
            str,
            "hann, hamming, blackman, blackmanharris, flattop, kaiser:BETA, or a file of values. "
            "Default: none.",
            "NAME|FILE",
        ),
        "hop": Flag(
            int,
            "Start a frame every H samples, to overlap them. With --direction inverse, add the "
            "frames so that this is undone. Default: none.",
            "H",
        ),
        "taps": Flag(int, "A polyphase filter bank over the last T frames. Default: none.", "T"),
        "prototype": Flag(
            str, "That bank's whole filter, T·N values. Default: the window times a sinc.", "FILE"
        ),
        "phase": Flag(
            str, "With --hop, that bank's phase goes on (default), or starts anew in each frame."
        ),
        "channels": Flag(int, "Signals that take turns, a beat each. Default: 1.", "C"),
        "output": Flag(
            str,
            "Bins (default), their magnitude, their power, or that in dB.",
            "[complex|magnitude|power|db]",
        ),
        "accumulate": Flag(
            int, "Sum the power or the magnitude over K frames. Default: none.", "K"
        ),
    },
    "Widths and scale": {
        "out_width": Flag(
            int,
            "Of each part of a bin. Default: the width, or more before a sum or a logarithm.",
            "BITS",
        ),
        "shift": Flag(
            int,
            "Bins are DFT / 2**S. Default: ceil(log2 N), less the bits that --out-width adds, "
            "and more for a filter bank with a gain above 1.",
            "S",
        ),
        "scaling": Flag(
            str, "By --shift (default), by each frame's own shift, or so that none saturates."
        ),
        "internal_width": Flag(int, "Between stages. Default: what the bins need.", "BITS"),
        "twiddle_width": Flag(int, "Of coefficients. Default: what the bins need.", "BITS"),
    },
    "Settings by the frame": {
        "min_size": Flag(
            int, "Each frame sets its size, a power of two from M to --size. Default: none.", "M"
        ),
        "prefix": Flag(
            str, "Remove or insert a cyclic prefix, whose length each frame sets. Default: none."
        ),
        "index": Flag(bool, "Give the number of the bin on lane 0 with each output beat."),
        "tag_width": Flag(int, "Of a tag that comes out with its frame. Default: 0.", "BITS"),
    },
    "Architecture": {
        "engine": Flag(str, "A sample a clock (default), one butterfly, or one real multiplier."),
        "continuous": Flag(bool, "Load and unload during the passes, in further memory."),
        "optimize": Flag(str, "Few DSPs (default), few LUTs and flip-flops, or few block RAMs."),
        "radix": Flag(str, "4, or one a stage, as in 4,4,2. Default: chosen for you.", "R"),
        "butterfly": Flag(str, "Twiddles and an adder network (default), or BPEs."),
        "bpes": Flag(int, "BPEs in an iterative butterfly. Default: the radix.", "B"),
        "decimation": Flag(str, "In frequency (default) or in time."),
        "floorplan": Flag(
            str,
            f"Place the DSPs for one of {', '.join(FLOORPLANS)}. Default: none, but a wide core "
            "gets that of a device or board.",
            "DEVICE",
        ),
    },
    "Ports": {
        "lanes": Flag(
            int, "Samples a beat. Default: P if pipelined, or 2P real ones; else 1.", "L"
        ),
        "input_order": Flag(str, "Natural (default), or what that --order gives."),
        "split": Flag(bool, "Make the chips and the top-level combination separate cores."),
        "aresetn": Flag(bool, "Name the clock aclk, and reset with an active-low aresetn."),
        "ports": Flag(
            str, "Plain AXI4-Stream (default), those of AMD's FFT 9.1, or a peripheral on a bus."
        ),
    },
    "Clock and source": {
        "mhz": Flag(
            float,
            "Keep only the registers that this clock needs. Default: all of them.",
            "MHZ",
        ),
        "source": Flag(
            str, "An input stream (default), a converter, a microphone, or a tone that sweeps."
        ),
        "sample_rate": Flag(
            float,
            "As in 20M. Default: 48k for a microphone or a sweep, or else a recording's own.",
            "RATE",
        ),
        "adc_format": Flag(str, "Two's complement (default), or offset binary."),
    },
    "With --ports amd": {
        "aclken": Flag(bool, "Add the clock enable aclken."),
        "ovflo": Flag(bool, "Add the field OVFLO, the status channel and event_fft_overflow."),
        "throttle": Flag(str, "The outputs may stall (default), or have no tready."),
        "scale_sch": Flag(
            str,
            "SCALE_SCH has two bits for each pair of stages, or for each stage. Default: for each "
            "stage only in a serial core, or an iterative one of radix 2.",
        ),
    },
}
FLAGS = {name: flag for section in SECTIONS.values() for name, flag in section.items()}
