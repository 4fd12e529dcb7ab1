"""The simulated series on which the network learns, with the faults that real records have."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from foodchain_utils.series import _network as network
from foodchain_utils.series import _prepare as prepare

from .families import TRAINING
from .invented import DECEPTIVE, INVENTED
from .surveys import CALM, CHAOTIC, erratic_path, linear_path, run_family

#: A batch holds series of one length. A length that is listed twice is twice as common.
_LENGTHS = (32, 40, 50, 50, 70, 100, 100, 100, 168, 250)
_MONTHLY_LENGTHS = (70, 100, 168, 168, 168, 250)
#: Series of either label from a family with a name; an invented one gives four times as many.
_EACH = 3000
_NOISES = {"linear": 8, "erratic": 6}  # each in so many parts
SOURCES = (
    *TRAINING,
    *INVENTED,
    *(f"{name} {part}" for name, parts in _NOISES.items() for part in range(parts)),
    *(f"shuffled {name}" for name, family in INVENTED.items() if not family.interval),
    *DECEPTIVE,
)

Example = tuple[Any, bool, float]  # the network's inputs, the label, and the exponent or NaN


def examples(source: str) -> list[Example]:
    random, found = np.random.default_rng([1, zlib.crc32(source.encode())]), []
    for path, monthly, exponent in _paths(source, random):
        values, season = _recorded(path, monthly, random)
        known = values[np.isfinite(values)]
        varied = np.unique(known, return_counts=True)[1].max() <= len(known) / 2
        if varied and (scales := prepare.scales(values / np.abs(known).max(), season)):
            found.append((network.inputs(scales).astype(np.float16), exponent > 0, exponent))
    return found


def _paths(source: str, random: np.random.Generator) -> Iterator[tuple[Any, bool, float]]:
    if source.startswith("linear"):
        for kind in random.choice(["standard", "annual", "monthly"], 2 * _EACH):
            yield linear_path(kind, random)[1], kind == "monthly", np.nan
        return
    if source.startswith("erratic"):
        for monthly in random.random(2 * _EACH) < 0.6:
            yield erratic_path(monthly, random), monthly, np.nan
        return
    if source.startswith("shuffled"):  # so that the values alone, in any order, prove nothing
        family = INVENTED[source.removeprefix("shuffled ")]
        paths, exponents = run_family(family, random, 2 * _EACH)
        for path in paths[exponents > CHAOTIC]:
            years = path[: len(path) // 12 * 12].reshape(-1, 12 if family.monthly else 1)
            yield random.permuted(years, axis=0).ravel(), family.monthly, np.nan
        return
    family = (TRAINING | INVENTED | DECEPTIVE)[source]
    count = _EACH * (1 if source in TRAINING else 4)
    runs = count if family.interval else 4 * count  # flows are slow to run
    seen = random.integers(len(family.start), size=runs) * (random.random(runs) < 0.5)
    paths, exponents = run_family(family, random, runs, seen)
    chaotic, calm = np.flatnonzero(exponents > CHAOTIC), np.flatnonzero(exponents < CALM)
    # Weak chaos often cannot be told from its absence. Were it common, all would look suspect.
    if source not in DECEPTIVE:
        chaotic = chaotic[random.random(len(chaotic)) < exponents[chaotic] / 0.1]
    for group in (chaotic, calm):
        for run in np.resize(group, min(count, 6 * len(group))):
            yield (
                paths[run],
                family.monthly,
                min(exponents[run], 0) if group is calm else exponents[run],
            )


def _recorded(path: Any, monthly: bool, random: np.random.Generator) -> tuple[Any, int | None]:
    """A stretch of the path as someone might have measured it, and the season that they name."""
    length = random.choice(_MONTHLY_LENGTHS if monthly else _LENGTHS)
    steps = np.arange(length)
    values = path[random.integers(len(path) - length) + steps]
    season = 12 if monthly and random.random() < 0.95 else None
    if not monthly and random.random() < 0.06:  # only the chance of being seen has a season
        season = int(random.choice([4, 6, 12, 26]))
        wave = random.uniform(0.1, 1) * np.sin(2 * np.pi * steps / season + random.uniform(0, 7))
        values = values * np.exp(wave) if values.min() > 0 else values + 2 * values.std() * wave
    if values.min() <= 0 and random.random() < 0.4:
        values = values - values.min() + random.uniform(0.05, 3) * values.std()
    if values.min() > 0 and random.random() < 0.25:  # an index need not be in proportion
        values = values ** np.exp(random.uniform(-0.7, 0.4))
    if random.random() < 0.15:  # an experiment begins far from where it settles
        values = values * np.exp(random.normal(0, 2) * random.uniform(-0.5, 0.7) ** steps)
    if random.random() < 0.1:
        values = values * np.exp(random.normal(0, 0.7) * steps / length)

    error = random.standard_t(random.choice([4, 50, 50, 50]), length)
    if values.min() > 0 and random.random() < (0.85 if monthly else 0.65):
        values = values / values.mean() * np.exp(random.uniform(np.log(3), np.log(3000)))
        size = random.choice([0.02, 0.1, 0.2, 0.3, 0.5, 0.8]) * random.uniform(0.7, 1.3)
        values = values * np.exp((size * error).clip(-5, 5))
        if random.random() < 0.8:
            values = random.poisson(values).astype(float)
    else:
        size = random.choice([0.001, 0.01, 0.1, 0.1, 0.2, 0.3, 0.5]) * random.uniform(0.7, 1.3)
        values = values + size * values.std() * error
    if random.random() < 0.2:
        values[random.random(length) < random.uniform(0, 0.2)] = np.nan
    return values, season
