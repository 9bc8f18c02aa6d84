"""Plants one fault at a time in a copy of the source, and sees that the default tests catch it.

Run it on a tree whose tests pass.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]

#: The kind of fault, the file, what is there, what takes its place, and the tests to try first.
FAULTS = [
    (
        "a coefficient",
        "hdl/ir/roots.py",
        "np.sin(angle) * 2**fraction",
        "np.sin(angle) * 2**fraction + 0.3",
        "arithmetic",
    ),
    (
        "a twiddle in the plan",
        "generators/fft/schedule.py",
        "frequency=reversed_strides(frequency)",
        "frequency=strides(frequency)",
        "spec",
    ),
    (
        "a folded table's last word",
        "hdl/twiddle/folding.py",
        "Mux(at_corner, self._corner, word)",
        "Mux(0, self._corner, word)",
        "addressing",
    ),
    (
        "a delay",
        "hdl/twiddle/twiddles.py",
        "Value.cast(rounder.y), wait)",
        "Value.cast(rounder.y), 0)",
        "arithmetic",
    ),
    ("a rounding's ties", "hdl/arith/rounder.py", "lost[:-1].any() | kept[0]", "1", "arithmetic"),
    (
        "a rounding in the model",
        "generators/fft/arithmetic.py",
        "(x | ((x & lost) + lost)) >> drop",
        "x >> drop",
        "sweep",
    ),
    (
        "a bound",
        "generators/fft/precision.py",
        "sqrt(2) * 2 ** (width - 1)",
        "0.99 * 2 ** (width - 1)",
        "bounds",
    ),
    (
        "an address bit",
        "hdl/reorder/addresses.py",
        "Cat(low[::-1],",
        "Cat(low[::-1] ^ (low & 1),",
        "blocks",
    ),
    (
        "a bank",
        "hdl/iterative/address_generator.py",
        "sum(digits)",
        "sum(digits[1:])",
        "addressing",
    ),
    (
        "a dropped enable",
        "hdl/pipelined/delay_feedback.py",
        "write_enable.eq(self.i_valid)",
        "write_enable.eq(sequencer.last_run)",
        "blocks",
    ),
    (
        "a dropped shift enable",
        "hdl/fabric/delay_line.py",
        "islice(enables, self._depth)",
        "[1] * self._depth",
        "blocks",
    ),
    (
        "a dropped reset",
        "hdl/base/registers.py",
        'Signal(name="valid")',
        'Signal(name="valid", reset_less=True)',
        "faults",
    ),
    (
        "a late reset",
        "hdl/stream/input_port.py",
        "TO_READY + soonest",
        "TO_READY + soonest + 1",
        "reset",
    ),
    ("a beat during a reset", "hdl/stream/credit_section.py", " & reset.far_awake", "", "reset"),
    (
        "too little slack",
        "hdl/stream/section.py",
        "chain.in_flight + chain.o_lead",
        "chain.in_flight // 2",
        "faults",
    ),
    (
        "a queue overrun",
        "hdl/stream/queued_port.py",
        "self.capacity - UNSEEN",
        "self.capacity - UNSEEN + 1",
        "faults",
    ),
    ("a crossing", "hdl/pipelined/delay_feedback.py", "odd | last_run", "last_run", "lean"),
    ("a drain", "hdl/pipelined/stage_sequencer.py", "self.give & at_most(k, n)", "0", "blocks"),
    (
        "a cut product's sign",
        "generators/fft/arithmetic.py",
        "both - (a * (c - s) >> cut)",
        "both + (a * (s - c) >> cut)",
        "lean",
    ),
    ("a flag that sticks", "hdl/stream/output_port.py", "overflow & ~last", "overflow", "faults"),
]


def catcher(copy, first):
    """The first default test that fails."""
    (nearest,) = copy.glob(f"tests/*/test_{first}.py")
    for tests in (nearest, "tests"):
        command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=no", tests]
        lines = subprocess.run(
            command, cwd=copy, capture_output=True, text=True
        ).stdout.splitlines()
        if failed := [line for line in lines if line.startswith("FAILED")]:
            return failed[0].removeprefix("FAILED ").partition(" - ")[0]
    return None


def main():
    survivors = 0
    for kind, name, right, wrong, first in FAULTS:
        with tempfile.TemporaryDirectory() as folder:
            # Laid out as it is installed, in the folder that Python looks in first.
            copy = Path(folder, "copy")
            shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
            for package in ("hdl", "generators", "sim", "boards"):
                (copy / "parafft" / package).symlink_to(copy / package)
            text = (copy / name).read_text()
            assert text.count(right) == 1, f"{name} no longer has one `{right}`"
            (copy / name).write_text(text.replace(right, wrong))
            caught = catcher(copy, first)
        survivors += caught is None
        print(f"{kind}: {caught or 'SURVIVED'}", flush=True)
    return survivors > 0


if __name__ == "__main__":
    sys.exit(main())
