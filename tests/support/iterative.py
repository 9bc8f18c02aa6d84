"""Iterative cores drawn at random."""

import random
from math import prod

from parafft import Spec
from parafft.generators.spec.description import resolved


def drawn_iterative(seed, **given):
    """A small iterative core, from all the options that shape its processors."""
    rng = random.Random(seed)
    sized = rng.random() < 0.2
    radices = [2] * rng.randint(3, 4) if sized else rng.choices([2, 2, 3, 4, 4, 5, 8], k=3)
    while prod(radices) > 24:
        radices.pop()
    processors = rng.choice([1, 1, 2] if sized else [1, 1, 1, 1, 2, 3])
    options = {
        "size": prod(radices) * processors,
        "radix": radices,
        "processors": processors,
        "lanes": 1 if sized else rng.choice([1, processors]),
        "decimation": rng.choice(["dif", "dit"]),
        "order": rng.choice(["natural", "centered", "native"]),
        "scaling": rng.choice(["fixed", "block", "runtime"]),
        "direction": rng.choice(["forward", "runtime"]),
        "prefix": rng.choice(["none", "none", "insert", "remove"]),
        "target": rng.choice(["generic", "ecp5", "ice40", "xilinx"]),
        "tag_width": 5,
    }
    if sized:
        options["min_size"] = 4 * processors
    elif max(radices) <= 4 and rng.random() < 0.5:
        options |= {"butterfly": "bpe", "bpes": rng.randint(1, max(radices))}
    return resolved(Spec(engine="iterative", width=5, **options, **given))
