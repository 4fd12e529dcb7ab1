"""The models on which the verdict of `diagnose` is fitted (TRAINING) and scored.

SCORED and HARDER were consulted in choosing the design. FRESH was not; replace it if it ever is.

A rule takes the season (a sine wave of 12 steps), its parameters, and its variables, all as
arrays. It returns the next state of a map, or the rates of a flow.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, exp, sin

Span = tuple[float, float]


class Family(NamedTuple):
    rule: Callable[..., Sequence[Any]]
    spans: Sequence[Span]  # of the parameters
    start: Sequence[float]  # the first variable is the one observed
    interval: Span | None = None  # between samples; only flows have one
    substeps: int = 10
    shocks: float = 0.3  # the largest process noise, in logarithms a step
    counted: bool = True  # is it a population?
    monthly: bool = False


def beetles(_: Any, c: Any, death: Any, larvae: Any, pupae: Any, adults: Any) -> Any:
    eggs = 6.6 * adults * exp(-0.012 * larvae - 0.0116 * adults)
    return eggs, 0.79 * larvae, pupae * exp(-c * adults) + (1 - death) * adults


def patches(s: Any, r: Any, moving: Any, swing: Any, x: Any, y: Any) -> Any:
    x, y = x * exp(r * (1 + swing * s - x)), y * exp(0.9 * r * (1 - y))
    return x + moving * (y - x), y + moving * (x - y)


def blowflies(s: Any, births: Any, survival: Any, swing: Any, *past: Any) -> Any:
    return survival * past[0] + births * (1 + swing * s) * past[-1] * exp(-past[-1]), *past[:-1]


def ikeda(_: Any, u: Any, x: Any, y: Any) -> Any:
    turn = 0.4 - 6 / (1 + x * x + y * y)
    return 1 + u * (x * cos(turn) - y * sin(turn)), u * (x * sin(turn) + y * cos(turn))


def circle(_: Any, turn: Any, k: Any, x: Any, y: Any) -> Any:
    angle = np.arctan2(y, x)
    return cos(angle + turn - k * sin(angle)), sin(angle + turn - k * sin(angle))


def teacup(_: Any, b: Any, z: Any, y: Any, x: Any) -> Any:
    grazed, killed = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
    return killed - 0.01 * z, grazed - killed - 0.4 * y, x * (1 - x) - grazed


def blasius(_: Any, b: Any, y: Any, x: Any, z: Any) -> Any:
    grazed = 0.2 * x * y / (1 + 0.05 * x)
    return grazed - b * y - y * z, x - grazed, y * z - 10 * (z - 0.006)


def blasius_top(s: Any, b: Any, z: Any, y: Any, x: Any) -> Any:
    dy, dx, dz = blasius(s, b, y, x, z)
    return dz, dy, dx


def voles(s: Any, swing: Any, d: Any, a: Any, n: Any, p: Any) -> Any:
    season = 1 + swing * s
    return 5.4 * n * (season - n) - a * n * p / (n + d), 1.25 * p * (season - p / (n + 1e-3))


def measles(s: Any, contacts: Any, swing: Any, ill: Any, open_to: Any) -> Any:
    caught = open_to * (1 - exp(-contacts * (1 + swing * s) * ill))
    return caught + 1e-6, open_to - caught + 0.002


def plankton(s: Any, swing: Any, room: Any, death: Any, algae: Any, grazers: Any) -> Any:
    growth = 1 + swing * s - algae / room - grazers
    return algae * growth + 1e-4, death * grazers * (algae - 1) + 1e-4


def hunted(s: Any, r: Any, c: Any, swing: Any, x: Any, y: Any) -> Any:
    return x * exp(r * (1 - x) + swing * s - y), c * x * y / (1 + 0.3 * y) + 1e-3


def mackey(s: Any, b: Any, survival: Any, swing: Any, *past: Any) -> Any:
    born = 3 * (1 - survival) * (1 + swing * s) * past[-1] / (1 + past[-1] ** b)
    return survival * past[0] + born, *past[:-1]


def gilpin(_: Any, a: Any, x: Any, y: Any, z: Any) -> Any:
    return x * (1 - x - y - a * z) + 1e-5, y * (1 - 1.5 * x - y - z), z * (a * x / 2 + y / 2 - 1)


def brusselator(s: Any, b: Any, swing: Any, x: Any, y: Any) -> Any:
    return 0.4 * (1 + swing * s) - (b + 1) * x + x * x * y, b * x - x * x * y


def seasonal_blasius(s: Any, b: Any, swing: Any, y: Any, x: Any, z: Any) -> Any:
    dy, dx, dz = blasius(s, b, y, x, z)
    return dy, dx + swing * s * x, dz


def pennycuick(s: Any, most: Any, steep: Any, swing: Any, x: Any) -> Any:
    return [x * (0.15 + most * (1 + swing * s) / (1 + exp(steep * (x - 1))))]


def leslie(s: Any, r: Any, q: Any, swing: Any, x: Any, y: Any) -> Any:
    return x * exp(r * (1 + swing * s - x) - y / (1 + x)), y * exp(q * (1 - y / (x + 0.2)))


def vano(_: Any, c: Any, z: Any, w: Any, x: Any, y: Any) -> Any:
    return (
        1.53 * z * (1 - z - c * (2.33 * x + 0.47 * w)),
        1.27 * w * (1 - w - c * (1.21 * x + 0.51 * y + 0.35 * z)),
        x * (1 - x - c * (1.09 * y + 1.52 * z)),
        0.72 * y * (1 - y - c * (0.44 * z + 1.36 * w)),
    )


def ivlev(s: Any, room: Any, swing: Any, y: Any, x: Any) -> Any:
    eaten = y * (1 - exp(-x))
    return eaten - 0.5 * y + 1e-4, x * (1 + swing * s - x / room) - eaten + 1e-4


def parasitoid(s: Any, r: Any, c: Any, swing: Any, host: Any, wasp: Any) -> Any:
    return host * exp(r * (1 + swing * s - host) - wasp), c * host * (1 - exp(-wasp))


def rivals(s: Any, r: Any, swing: Any, x: Any, y: Any) -> Any:
    return x * exp(r * (1 + swing * s - x - 0.2 * y)), y * exp(r * (1 - y - 0.3 * x))


def hassell(s: Any, growth: Any, b: Any, swing: Any, x: Any) -> Any:
    return [exp(growth + swing * s) * x / (1 + x) ** b]


def gompertz(s: Any, a: Any, b: Any, swing: Any, x: Any, y: Any) -> Any:
    return exp(swing * s) * x**a * y**b, x


def rinaldi(s: Any, b: Any, swing: Any, x: Any, y: Any) -> Any:
    eaten = 2 * x * y / (b * (1 + swing * s) + x)
    return 2 * np.pi * (x * (1 - x) - eaten), 2 * np.pi * (eaten - y)


def stone_he(_: Any, c: Any, y: Any, x: Any, z: Any) -> Any:
    return 0.1 * x * y - y - 0.6 * y * z, x - 1.5 - 0.1 * x * y, 0.6 * y * z - c * (z - 0.01)


def allee(s: Any, r: Any, rare: Any, swing: Any, x: Any) -> Any:
    return [x * exp(r * (1 + swing * s - x)) * x / (rare + x) + 0.02]


def stages(s: Any, births: Any, survival: Any, swing: Any, adults: Any, young: Any) -> Any:
    born = exp(births + swing * s - adults - young) * adults
    return survival * adults + 0.45 * young, born + 0.05 * young


def clumped(s: Any, r: Any, k: Any, swing: Any, host: Any, wasp: Any) -> Any:
    missed = (1 + 3 * wasp / k) ** -k
    return host * exp(r * (1 + swing * s - host)) * missed, host * (1 - missed) + 1e-4


def arneodo(_: Any, m: Any, x: Any, y: Any, z: Any) -> Any:
    u, v, w = 1 - x, 1 - y, 1 - z
    return x * (5 * u + 5 * v + w) / 10, y * (w - 5 * u - v) / 10, z * (m * u + (v + w) / 10)


def chemostat(s: Any, rate: Any, swing: Any, cells: Any, food: Any, grazers: Any) -> Any:
    fed, eaten = 5 * food * cells / (0.07 + food), 2 * cells * grazers / (0.2 + cells)
    washed = rate * (1 + swing * s - food)
    return fed - eaten - rate * cells + 1e-4, washed - fed, eaten - rate * grazers


def shepherd(s: Any, most: Any, b: Any, swing: Any, x: Any, y: Any) -> Any:
    return most * (1 + swing * s) * x / (1 + (0.85 * x + 0.15 * y) ** b), x


def infected(s: Any, r: Any, contacts: Any, swing: Any, well: Any, ill: Any) -> Any:
    caught = well * (1 - exp(-contacts * ill))
    return (well - caught) * exp(r * (1 + swing * s - well - ill)), caught + 0.3 * ill + 1e-4


def seed_bank(s: Any, seeds: Any, sprouting: Any, swing: Any, plants: Any, bank: Any) -> Any:
    stored = bank + exp(seeds + swing * s - plants) * plants
    return sprouting * stored, 0.7 * (1 - sprouting) * stored


def sprott(_: Any, a: Any, x: Any, y: Any, z: Any) -> Any:
    return y + z, a * y - x, x * x - z


NONE, MONTH = (0, 0), (1 / 12, 1 / 12)

TRAINING = {
    "logistic": Family(lambda _, r, x: [r * x * (1 - x)], [(2.7, 4)], [0.3], shocks=0.04),
    "Ricker": Family(lambda _, r, x: [x * exp(r * (1 - x))], [(1.2, 3.8)], [0.5]),
    # Shocks make the cycles just short of chaos look most like it, so they get a double share.
    "Ricker, at the edge": Family(lambda _, r, x: [x * exp(r * (1 - x))], [(2.1, 2.6)], [0.5]),
    "theta-Ricker": Family(
        lambda _, r, q, x: [x * exp(r / q * (1 - x**q))], [(0.3, 3.8), (0.4, 1.6)], [0.5]
    ),
    "Maynard Smith": Family(lambda _, r, b, x: [r * x / (1 + x**b)], [(2, 12), (1, 7)], [0.5]),
    "delayed Ricker": Family(
        lambda _, r, w, x, y: [x * exp(r * (1 - (1 - w) * x - w * y)), x],
        [(0.6, 3.6), (0, 0.9)],
        [0.5, 0.6],
    ),
    "surviving adults": Family(
        lambda _, r, s, x: [x * exp(r - x) + s * x], [(1, 4.5), (0, 0.3)], [0.5]
    ),
    "flour beetles": Family(beetles, [(0, 0.7), (0.5, 0.99)], [50, 20, 30], shocks=0.15),
    "two patches": Family(patches, [(1.8, 3.8), (0.01, 0.3), NONE], [0.5, 0.8]),
    "blowflies": Family(blowflies, [(3, 60), (0.1, 0.6), NONE], [1, 2, 1]),
    "predator and prey": Family(hunted, [(0.8, 3.4), (1.2, 3.5), NONE], [0.5, 0.3], shocks=0.2),
    "Mackey-Glass": Family(mackey, [(2, 12), (0.2, 0.7), NONE], [1, 0.6, 0.8], shocks=0.15),
    "Gilpin": Family(gilpin, [(6, 12)], [0.1, 0.5, 0.03], (4, 12), 30, shocks=0.05),
    "Blasius": Family(blasius, [(0.6, 1.3)], [5, 10, 0.1], (0.6, 2), 24, shocks=0.06),
    "Blasius, top": Family(blasius_top, [(0.6, 1.3)], [0.1, 5, 10], (0.6, 1.5), 20, shocks=0.06),
    "teacup": Family(teacup, [(2, 4)], [9, 0.15, 0.75], (8, 30), 40, 0.01, counted=False),
    "cubic": Family(lambda _, r, x: [r * x * (1 - x * x)], [(2, 3)], [0.3], None, 1, 0.03, False),
    "Ikeda": Family(ikeda, [(0.4, 0.9)], [0.1, 0.1], shocks=0.05, counted=False),
    "circle": Family(circle, [(0.3, 3), (0, 3)], [1, 0.3], shocks=0.1, counted=False),
    "Lozi": Family(
        lambda _, a, b, x, y: [1 - a * abs(x) + b * y, x],
        [(0.5, 1.8), (0, 0.5)],
        [0.1, 0.1],
        shocks=0.05,
        counted=False,
    ),
    "Baier-Klein": Family(
        lambda _, a, x, y, z: [a - y * y - 0.1 * z, x, y],
        [(0.9, 1.76)],
        [0.1, 0.2, 0.3],
        shocks=0.02,
        counted=False,
    ),
    "Lorenz": Family(
        lambda _, r, x, y, z: [10 * (y - x), x * (r - z) - y, x * y - 8 / 3 * z],
        [(15, 45)],
        [1, 1, 20],
        (0.08, 0.3),
        shocks=0.05,
        counted=False,
    ),
    "van der Pol": Family(
        lambda _, m, x, v: [v, m * (1 - x * x) * v - x],
        [(0.2, 3)],
        [1, 1],
        (0.4, 2),
        20,
        shocks=0.1,
        counted=False,
    ),
    "seasonal Ricker": Family(
        lambda s, r, swing, x: [x * exp(r * (1 - x * exp(-swing * s)))],
        [(0.5, 3.6), (0.1, 1)],
        [0.5],
        monthly=True,
    ),
    "seasonal growth": Family(
        lambda s, r, swing, w, x, y: [x * exp(r * (1 + swing * s) - (1 - w) * x - w * y), x],
        [(0.4, 3.2), (0.1, 0.8), (0, 0.8)],
        [0.5, 0.6],
        monthly=True,
    ),
    "seasonal blowflies": Family(
        blowflies, [(3, 50), (0.1, 0.6), (0.2, 0.9)], [1, 2, 1], monthly=True
    ),
    "measles": Family(measles, [(10, 40), (0.05, 0.5)], [2e-3, 0.05], shocks=0.03, monthly=True),
    "voles": Family(
        voles, [(0.5, 1), (0.02, 0.1), (5, 16)], [0.3, 0.1], MONTH, shocks=0.1, monthly=True
    ),
    "plankton": Family(
        plankton, [(0.3, 1.5), (5, 40), (0.4, 1.2)], [1.2, 1], (0.4, 1.5), 6, 0.15, monthly=True
    ),
    "seasonal patches": Family(
        patches, [(1.2, 3.6), (0.01, 0.3), (0.1, 0.4)], [0.5, 0.8], monthly=True
    ),
    "seasonal Maynard Smith": Family(
        lambda s, r, b, swing, x: [r * exp(swing * s) * x / (1 + x**b)],
        [(2, 12), (1, 7), (0.2, 1)],
        [0.5],
        monthly=True,
    ),
    "seasonal prey": Family(
        hunted, [(0.8, 3.4), (1.2, 3.5), (0.2, 1)], [0.5, 0.3], shocks=0.2, monthly=True
    ),
    "seasonal Mackey-Glass": Family(
        mackey, [(2, 12), (0.3, 0.7), (0.1, 0.6)], [1, 0.6, 0.8, 1], shocks=0.15, monthly=True
    ),
    "Brusselator": Family(
        brusselator, [(1, 1.4), (0.1, 0.5)], [0.4, 2.5], (0.55, 0.75), 5, 0.03, monthly=True
    ),
    "seasonal Blasius": Family(
        seasonal_blasius, [(0.6, 1.3), (0.1, 0.6)], [5, 10, 0.1], (0.3, 1), 16, 0.06, monthly=True
    ),
}
SCORED = {
    "Hassell": Family(hassell, [(1, 5.5), (3, 10), NONE], [0.5]),
    "host and parasitoid": Family(parasitoid, [(0.8, 3.3), (1.5, 5), NONE], [0.5, 0.5]),
    "competitors": Family(rivals, [(1.2, 3.6), NONE], [0.5, 0.4]),
    "Gompertz": Family(gompertz, [(-0.5, 1.3), (-0.8, 0), NONE], [1.2, 1]),
    "Stone-He": Family(stone_he, [(5, 14)], [5, 10, 0.1], (0.7, 1.5), 20, shocks=0.03),
    "seasonal Hassell": Family(hassell, [(1, 5.5), (3, 10), (0.2, 1)], [0.5], monthly=True),
    "seasonal parasitoid": Family(
        parasitoid, [(0.8, 3.3), (1.5, 5), (0.1, 0.5)], [0.5, 0.5], monthly=True
    ),
    "seasonal competitors": Family(rivals, [(1, 3.4), (0.1, 0.5)], [0.5, 0.4], monthly=True),
    "seasonal Gompertz": Family(gompertz, [(0, 1), (-0.5, 0), (0.2, 1)], [1.2, 1], monthly=True),
    "seasonal predator": Family(
        rinaldi, [(0.25, 0.45), (0.1, 0.8)], [0.3, 0.3], MONTH, shocks=0.1, monthly=True
    ),
}
#: Consulted too, and harder: much of their chaos is weak, and shocks carry their cycles far.
HARDER = {
    "Pennycuick": Family(pennycuick, [(1.5, 4), (1, 6), NONE], [0.5]),
    "Leslie-Gower": Family(leslie, [(1.5, 4), (0.3, 1.8), NONE], [0.5, 0.5], shocks=0.2),
    "four competitors": Family(vano, [(0.85, 1.02)], [0.2, 0.3, 0.3, 0.4], (5, 12), 20, 0.03),
    "seasonal Pennycuick": Family(pennycuick, [(1.5, 4), (1, 6), (0.1, 0.5)], [0.5], monthly=True),
    "seasonal Leslie-Gower": Family(
        leslie, [(1.5, 4), (0.3, 1.8), (0.1, 0.4)], [0.5, 0.5], shocks=0.2, monthly=True
    ),
    "seasonal grazers": Family(
        ivlev, [(2, 5), (0.3, 1)], [1, 1], (0.7, 1.5), 6, shocks=0.1, monthly=True
    ),
    "Allee": Family(allee, [(1.5, 4), (0.02, 0.3), NONE], [0.5]),
    "young and adults": Family(stages, [(2, 7), (0.05, 0.5), NONE], [1, 1], shocks=0.2),
    "clumped attacks": Family(clumped, [(1.5, 4), (0.5, 4), NONE], [0.5, 0.2]),
    "Arneodo": Family(arneodo, [(1.2, 1.55)], [0.8, 1.2, 1], (3, 8), 20, shocks=0.03),
    "seasonal Allee": Family(allee, [(1.5, 3.8), (0.02, 0.3), (0.1, 0.4)], [0.5], monthly=True),
    "seasonal young and adults": Family(
        stages, [(2, 7), (0.05, 0.5), (0.2, 1)], [1, 1], shocks=0.2, monthly=True
    ),
    "seasonal clumped attacks": Family(
        clumped, [(1.5, 4), (0.5, 4), (0.1, 0.4)], [0.5, 0.2], monthly=True
    ),
    "seasonal chemostat": Family(
        chemostat, [(0.6, 1.2), (0.3, 0.9)], [0.3, 0.3, 0.3], (0.2, 0.5), 30, 0.05, monthly=True
    ),
}
FRESH = {
    "Shepherd, delayed": Family(shepherd, [(2, 10), (2, 8), NONE], [0.5, 0.6]),
    "host and disease": Family(infected, [(1.5, 3.6), (0.5, 3), NONE], [0.5, 0.2]),
    "seed bank": Family(seed_bank, [(2, 4.5), (0.88, 1), NONE], [1, 0.2]),
    "Sprott's F": Family(sprott, [(0.3, 0.5)], [0.1, 0.1, 0.1], (0.5, 1.5), 10, 0.02, False),
    "seasonal Shepherd": Family(shepherd, [(2, 10), (2, 8), (0.1, 0.6)], [0.5, 0.6], monthly=True),
    "seasonal disease": Family(
        infected, [(1.5, 3.6), (0.5, 3), (0.1, 0.4)], [0.5, 0.2], monthly=True
    ),
    "seasonal seed bank": Family(
        seed_bank, [(2, 4.5), (0.88, 1), (0.2, 1)], [1, 0.2], monthly=True
    ),
}
