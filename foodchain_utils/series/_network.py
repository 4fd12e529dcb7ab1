"""How much a series resembles simulated chaos, as a small neural network judges it.

`python -m benchmarks.fit_network` trains it, and writes network.npz.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..engine import Floats
from ._prepare import Scale

WEIGHTS = Path(__file__).with_name("network.npz")
_LONGEST_TRAINED = 250
#: Each layer looks this many steps to either side, so the last sees 33 steps together.
REACHES = (1, 2, 4, 8)


def resemblance(scales: list[Scale]) -> float:
    """The logarithm of the odds on chaos."""
    return float(outputs(_trained(), inputs(scales)[None], np)[0, 0])


def inputs(scales: list[Scale]) -> Floats:
    """What the network is shown, with a row for each step. None of it depends on the units."""
    plain, last = scales[0], scales[-1]  # the last is logarithmic, unless a value is negative
    known = np.isfinite(last.values)
    count = int(known.sum())
    levels = [scale.values + scale.usual for scale in (plain, last)]
    levels = [level / np.nanstd(level) for level in levels]
    ranks = np.searchsorted(np.sort(levels[1]), levels[1]) / count
    rest = np.nan_to_num(last.values)
    columns: list[Any] = [
        known,
        *levels,
        rest,
        3 * (ranks - 0.5),
        3 * np.correlate(rest, rest, "full")[len(rest) - 1 :] / count,  # at a lag of this step
        *_analogues(last.values),
        min(last.spread, 3),
        bool(last.season),
        np.log(min(count, _LONGEST_TRAINED) / 100),
    ]
    table = np.column_stack(np.broadcast_arrays(*columns))
    return np.where(known[:, None], table.clip(-5, 5), 0)


def _analogues(values: Floats) -> list[Floats]:
    """Each value forecast by what followed similar moments: alike in 1, 2 and 4 past values."""
    gaps = np.nan_to_num(np.subtract.outer(values, values) ** 2, nan=2)
    distance, forecasts = np.zeros_like(gaps), []
    for lag in range(1, 5):
        distance[lag:, lag:] += gaps[:-lag, :-lag]
        distance[lag - 1] += 2
        distance[:, lag - 1] += 2
        if lag != 3:
            likeness = np.isfinite(values) / (0.02 * lag + distance) ** (1 + lag / 2)
            np.fill_diagonal(likeness, 0)
            forecasts.append(likeness @ np.nan_to_num(values) / likeness.sum(axis=1))
    return forecasts


def outputs(weights: Mapping[str, Any], batch: Any, xp: Any) -> Any:
    """For each series, the log odds on chaos, and a guess at the exponent that only aids training.

    `xp` is NumPy, or in training JAX's copy of it. The axes are series, step and feature.
    """
    known = batch[:, :, :1]

    def layer(name: str, x: Any) -> Any:
        return x @ weights[name] + weights[f"{name} bias"]

    def with_neighbours(x: Any, reach: int) -> Any:
        padded = xp.pad(x, [(0, 0), (reach, reach), (0, 0)])
        return xp.concatenate([padded[:, : -2 * reach], x, padded[:, 2 * reach :]], axis=2)

    def mean(x: Any) -> Any:
        return (x * known).sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)

    x = xp.maximum(layer("first", with_neighbours(batch, 1)), 0)
    for reach in REACHES:
        seen = layer(f"near {reach}", with_neighbours(x, reach)) + layer(f"all {reach}", mean(x))
        x = x + layer(f"mix {reach}", xp.maximum(seen, 0))
    return layer("last", xp.maximum(layer("summary", mean(x)), 0))[:, 0]


@cache
def _trained() -> dict[str, Floats]:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(float) for name in stored}
