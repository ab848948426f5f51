"""Anderson acceleration of a fixed-point iteration (Walker and Ni 2011, doi:10.1137/10078356X)."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from windfarm_cfd.arrays import Array


def anderson(
    sweep: Callable[[Array, Array], None],
    state: Array,
    depth: int,
    damping: float,
    regularisation: float,
) -> Iterator[float]:
    """Move `state`, in place, to where the correction that `sweep(state, out)` writes is 0.

    Yields the norm of each correction, while the state is still the one that it is of. Each step
    mixes the last `depth` damped ones, so that their corrections cancel as far as they can.
    `regularisation` is added to the cosines between those corrections, and draws the mix to a mean.
    """
    corrections, targets = np.empty((2, depth, state.size), state.dtype)
    gram, count = np.zeros((depth, depth)), 0
    while True:
        slot, count = count % depth, count + 1
        used = min(count, depth)
        sweep(state, corrections[slot])
        gram[slot, :used] = gram[:used, slot] = corrections[:used] @ corrections[slot]
        norms = np.sqrt(gram.diagonal()[:used])
        yield float(norms[slot])
        np.multiply(corrections[slot], damping, out=targets[slot])
        targets[slot] += state
        cosines = gram[:used, :used] / np.outer(norms, norms)
        weights = np.linalg.solve(cosines + regularisation * np.eye(used), 1 / norms) / norms
        np.matmul((weights / weights.sum()).astype(state.dtype), targets[:used], out=state)
