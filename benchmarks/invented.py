"""Families with many random parameters, so that training meets far more rules than have names.

None of them contains a scored family as a special case.
"""

from typing import Any

import numpy as np
from numpy import exp, sin

from .families import NONE, Family, Span


def _some(value: Any) -> Any:
    """A span that reaches below zero switches its term off in that share of the runs."""
    return np.maximum(value, 0)


def _crowding(density: Any, power: Any, limit: Any) -> Any:
    """The loss in log growth, which levels off at `limit`."""
    return limit * np.tanh(density**power / limit)


def one_species(s: Any, swing: Any, *values: Any) -> Any:
    r, power, limit, survival, late, later, arrivals, x, y, z = values
    felt = x + _some(late) * y + _some(later) * z
    growth = r + swing * s - _crowding(felt, power, limit)
    return x * (exp(growth) + _some(survival)) + _some(arrivals), x, y


def late_breeders(s: Any, swing: Any, *values: Any) -> Any:
    r, power, limit, survival, early, x, y = values
    parents = y + _some(early) * x
    born = parents * exp(r - _crowding(parents * exp(swing * s), power, limit))
    return born + survival * x, x


def two_species(s: Any, swing: Any, *values: Any) -> Any:
    r, q, power, limit, a, b, full, x, y = values
    met_x, met_y = x / (1 + full * x), y / (1 + full * y)
    return (
        x * exp(r * (1 + swing * s / 2) - _crowding(x, power, limit) - a * met_y) + 1e-3,
        y * exp(q + swing * s - _crowding(y, power, limit) - b * met_x) + 1e-3,
    )


def consumer(s: Any, swing: Any, *values: Any) -> Any:
    r, power, limit, full, gain, quarrel, survival, x, y = values
    risk = y / (1 + _some(full) * x)
    fed = gain * x * risk / (1 + quarrel * y)
    growth = r * (1 + swing * s / 2) - _crowding(r * x, power, limit) - risk
    return x * exp(growth) + 1e-4, fed + _some(survival) * y + 1e-4


def wavy(s: Any, swing: Any, *values: Any) -> Any:
    """The logarithm follows a straight rule plus two waves across its last three values."""
    size, keep, second, third, *rest = values
    now, before, earlier = np.log(rest[-3:]) / size
    following = keep * now + swing * s
    for height, phase, a, b, c in (rest[:5], rest[5:10]):
        past = a * now + b * _some(second) * before + c * _some(third) * earlier
        following = following + height * sin(past + phase)
    return exp(size * following), *rest[-3:-1]


def quadratic(_: Any, *values: Any) -> Any:
    a, b, c, d, e, f, g, x, y = values
    return a - b * x * x + c * y + d * x * y + e * y * y, x + f * y + g * x * x


def grazing(s: Any, swing: Any, *values: Any) -> Any:
    """A flow in which grazers get in each other's way, and the season acts in three places."""
    half, quarrel, attack, death, on_growth, on_attack, on_death, x, y = values
    eaten = attack * (1 + swing * on_attack * s) * x * y / (half + x + quarrel * y)
    return (
        x * (1 + swing * on_growth * s - x) - eaten + 1e-5,
        eaten - death * attack * (1 + swing * on_death * s) * y + 1e-5,
    )


def chain(s: Any, swing: Any, *values: Any) -> Any:
    half, upper, pace, slower, gain, top_gain, x, y, z = values
    grazed, killed = (
        pace * gain * x * y / (half + x),
        pace * slower * top_gain * y * z / (upper + y),
    )
    return (
        x * (1 + swing * s - x) - grazed + 1e-5,
        grazed - killed - pace * y + 1e-5,
        killed - pace * slower * z + 1e-6,
    )


def pulses(_: Any, *values: Any) -> Any:
    """A chain whose top species lies low, and breaks out after the larger peaks."""
    death, attack, full, quick, floor, y, x, z = values
    grazed = attack * x * y / (1 + full * x)
    return grazed - death * y - y * z, x - grazed, y * z - quick * (z - floor)


def spiral(_: Any, *values: Any) -> Any:
    """An oscillation that grows until the bend in its force folds it back."""
    friction, push, cubic, x, v, a = values
    return v, a, push * x * (1 - x - cubic * x * x) - v - friction * a


def refilled(s: Any, swing: Any, *values: Any) -> Any:
    """Immigrants put a floor under the crashes, which often turns chaos into a wild cycle."""
    r, power, limit, arrivals, survival, x = values
    growth = r * (1 + swing * s / 3) - _crowding(x, power, limit)
    return [x * (exp(growth) + _some(survival)) + exp(arrivals)]


def _with_and_without_seasons(name: str, family: Family) -> dict[str, Family]:
    return {
        name: family._replace(spans=[NONE, *family.spans]),
        f"{name}, seasonal": family._replace(spans=[(0.05, 1), *family.spans], monthly=True),
    }


_POWER, _LIMIT = (0.4, 1.6), (4, 25)
_WAVE: list[Span] = [(0, 1.6), (0, 2 * np.pi), (-2.5, 2.5), (-2, 2), (-2, 2)]
_FORMS = {
    "one species": Family(
        one_species,
        [(0.3, 5), _POWER, _LIMIT, (-0.6, 0.4), (-3, 2), (-3, 1), (-0.3, 0.1)],
        [1, 1.2, 0.9],
    ),
    "late breeders": Family(
        late_breeders, [(0.5, 4.5), _POWER, _LIMIT, (0.05, 0.7), (-1, 1)], [1, 1.3]
    ),
    "two species": Family(
        two_species,
        [(0.5, 4), (0.5, 4), _POWER, _LIMIT, (-0.3, 1), (-1, 1), (0.02, 0.5)],
        [1, 0.8],
    ),
    "consumer": Family(
        consumer,
        [(0.5, 3.6), _POWER, _LIMIT, (-1, 1), (1, 6), (0.1, 1.2), (-0.5, 0.5)],
        [0.5, 0.4],
    ),
    "wavy": Family(
        wavy, [(0.3, 1.2), (-0.5, 0.7), (-0.5, 1), (-1, 1), *_WAVE, *_WAVE], [1.2, 0.9, 1.1]
    ),
    "chain": Family(
        chain,
        [(0.15, 0.6), (0.2, 0.8), (0.2, 0.6), (0.05, 0.5), (1.8, 3), (2, 6)],
        [0.7, 0.2, 0.5],
        (1.5, 8),
        16,
        shocks=0.08,
    ),
}
INVENTED = {
    name: family
    for form in _FORMS.items()
    for name, family in _with_and_without_seasons(*form).items()
} | {
    "quadratic": Family(
        quadratic,
        [(0.3, 1.5), (0.5, 2), (-0.6, 0.6), (-0.8, 0.8), (-0.5, 0.5), (-0.5, 0.5), (-0.5, 0.5)],
        [0.1, 0.1],
        shocks=0.04,
        counted=False,
    ),
    "grazing, seasonal": Family(
        grazing,
        [
            (0.3, 1),
            (0.1, 0.6),
            (0.01, 0.15),
            (0.8, 3),
            (0.3, 0.65),
            (0, 1),
            (-0.6, 0.6),
            (-0.6, 0.6),
        ],
        [0.4, 0.3],
        (0.5, 2),
        6,
        shocks=0.15,
        monthly=True,
    ),
}
_PULSES = Family(
    pulses,
    [(0.6, 1.4), (0.17, 0.25), (0.035, 0.065), (6, 14), (0.002, 0.012)],
    [5, 10, 0.1],
    (0.4, 1.3),
    14,
    shocks=0.02,
)
#: Kinds that are easily misjudged: chaos that keeps good time, and wild swings that are stable.
DECEPTIVE = {
    "pulses": _PULSES,
    "pulses, finely sampled": _PULSES._replace(interval=(0.35, 0.8), substeps=10),
    "spiral": Family(
        spiral, [(0.35, 0.52), (0.7, 0.9), (0, 0.05)], [0.9, 0.1, 0], (0.4, 1.6), 6, 0.02, False
    ),
    **_with_and_without_seasons(
        "refilled", Family(refilled, [(2.2, 4.5), (0.8, 1.5), _LIMIT, (-4, 0), (-0.2, 0.2)], [1])
    ),
}
