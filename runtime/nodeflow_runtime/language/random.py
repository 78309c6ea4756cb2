"""Random numbers as a function of where they are needed, so that no schedule can change them."""

import numpy as np

from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import signed

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_GOLDEN, _MIX_1, _MIX_2 = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


@kernel
def scramble(key: int, salt: int) -> int:
    """63 well-mixed bits, never negative."""
    bits = np.uint64(signed(key)) + np.uint64(signed(salt) + 1) * np.uint64(_GOLDEN)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(_MIX_1)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(_MIX_2)
    return signed((bits ^ bits >> np.uint64(31)) >> np.uint64(1))


@kernel
def random(seed: int, key: int, draw: int) -> float:
    """A number in [0, 1) that depends only on the three arguments.

    Args:
        seed: Usually `run.seed`.
        key: Whose number it is: usually `g.input_index(v)`, which no ordering changes.
        draw: Which of that key's numbers.

    Examples:
        >>> @nf.kernel
        ... def toss(v, g, seed):
        ...     return nf.random(seed, g.input_index(v), 0) < 0.5
        >>> @nf.app(gives="number")
        ... def heads(run):
        ...     return run.sum(toss, run.graph, run.seed)
        >>> heads("karate", order="none") == heads("karate", order="random")
        True
    """
    return (scramble(scramble(scramble(seed, 0), key), draw) >> 10) / 2.0**53
