"""Run the families with process noise, and observe them as an ecologist would."""

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from .families import Family

KINDS = ("standard", "annual", "monthly")
_TRANSIENT, _STEPS, _RUNS = 120, 400, 400
#: True exponents between these are too near zero to label.
CALM, CHAOTIC = 0.005, 0.02


class Survey(NamedTuple):
    family: str
    kind: str  # one of KINDS
    values: Any
    exponent: float  # the true one, along the noisy path; NaN where none is known
    chaotic: bool
    truth: Any  # the values without measurement error

    @property
    def season(self) -> int | None:
        return 12 if self.kind == "monthly" else None


def surveys(
    families: dict[str, Family], count: int, seed: int, kinds: tuple[str, ...] = KINDS
) -> Iterator[Survey]:
    """For each family and each kind of survey that suits it, up to `count` of either label."""
    for name, family in families.items():
        random = np.random.default_rng([seed, zlib.crc32(name.encode())])
        paths, exponents = run_family(family, random)
        suited = ["monthly"] if family.monthly else ["standard", "annual"][: 1 + family.counted]
        for chaotic, fits in ((True, exponents > CHAOTIC), (False, exponents < CALM)):
            for kind in filter(kinds.__contains__, suited):
                for run in random.permutation(np.flatnonzero(fits))[:count]:
                    values, truth = _observed(paths[run], kind, random)
                    yield Survey(name, kind, values, exponents[run], chaotic, truth)


def linear_surveys(count: int, seed: int) -> Iterator[Survey]:
    """Surveys of `linear_path`, some of which begin with a transient."""
    random = np.random.default_rng(seed)
    for kind in KINDS * count:
        name, path = linear_path(kind, random)
        values, truth = _observed(path, kind, random)
        if random.random() < 0.4:  # an experiment begins far from where it settles
            steps = np.arange(len(values))
            values *= np.exp(random.normal(0, 2) * random.uniform(-0.5, 0.7) ** steps)
        yield Survey(f"linear, {name}", kind, values, np.nan, False, truth)


def linear_path(kind: str, random: np.random.Generator) -> tuple[str, Any]:
    """Filtered noise or waves, perhaps with heavy tails or made log-normal; and a name for it."""
    steps = np.arange(_STEPS)
    turn = random.uniform(0.5, 0.98) * np.exp(1j * random.uniform(0.3, 3))
    poles = {"white": [0], "coloured": [random.uniform(-0.7, 0.95)], "walk": [1]}
    choices: dict[str, Any] = poles | {"ringing": [turn, turn.conjugate()], "waves": [0]}
    name = str(random.choice([*choices]))
    shocks = random.standard_t(random.choice([4, 50, 50]), _STEPS)
    if kind == "monthly":
        shocks *= 1 + random.uniform(0, 0.6) * np.sin(np.pi * steps / 6)
    path = lfilter([1], np.poly(choices[name]).real, shocks)
    if name == "waves":
        periods = random.uniform(2.5, 20, (random.integers(1, 4), 1))
        path = np.sin(2 * np.pi * steps / periods).sum(axis=0)
    path = (path - path.mean()) / path.std()
    if kind == "monthly":
        year = np.sin(np.pi * steps / 6 + random.uniform(0, 7))
        path += random.uniform(0.3, 3) * year + random.uniform(-1, 1) * year**2
    if kind != "standard" or random.random() < 0.3:
        path = np.exp(random.uniform(0.2, 1.3) * path)
    return name, path


def erratic_path(monthly: bool, random: np.random.Generator) -> Any:
    """Blooms or outbreaks that come by chance, span decades, and are at times missed altogether."""
    month, memory = np.arange(_STEPS) % 12, max(0, random.uniform(-0.5, 0.8))
    usual, scatter = np.zeros((2, _STEPS))
    if monthly:
        usual = random.uniform(0, 3.5) * np.sin(np.pi * month / 6 + random.uniform(0, 7))
        usual += random.normal(0, random.uniform(0, 0.8), 12)[month]
        scatter = random.uniform(-0.15, 0.15) * usual + random.normal(0, 0.2, 12)[month]
    shocks = random.uniform(0.5, 2.2) * np.exp(scatter) * random.normal(size=_STEPS)
    level = usual + lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)
    visible = usual + random.uniform(0, 1) * (level - usual) + random.normal(size=_STEPS)
    missed = visible < np.quantile(visible, max(0, random.uniform(-0.2, 0.5)))
    return np.exp(np.where(missed, -12, level.clip(-12, 12)))


def run_family(
    family: Family, random: np.random.Generator, runs: int = _RUNS, seen: Any = 0
) -> tuple[Any, Any]:
    """Paths, and their exponents from twins that meet the same shocks; NaN for a failed run.

    `seen` is the variable that is observed, in all the runs or in each.
    """
    parameters = [random.uniform(*span, runs) for span in family.spans]
    interval = random.uniform(*family.interval, runs) if family.interval else None
    shocks = family.shocks * random.random(runs) * (random.random(runs) < 0.7)
    state = np.multiply.outer(family.start, random.uniform(0.9, 1.1, runs))
    gap, growth, path = 1e-8 * random.normal(size=state.shape), np.zeros(runs), []

    def rule(step: float, pair: Any) -> Any:
        return np.array(family.rule(np.sin(np.pi * step / 6), *parameters, *pair))

    with np.errstate(all="ignore"):
        for step in range(-_TRANSIENT, _STEPS):
            pair = np.stack([state, state + gap], axis=1)
            if interval is None:
                pair = rule(step, pair)
            else:
                h = interval / family.substeps
                for time in step + np.arange(family.substeps) / family.substeps:
                    a = rule(time, pair)
                    b = rule(time + 0.5 / family.substeps, pair + h / 2 * a)
                    c = rule(time + 0.5 / family.substeps, pair + h / 2 * b)
                    d = rule(time + 1 / family.substeps, pair + h * c)
                    pair = pair + h / 6 * (a + 2 * b + 2 * c + d)
            # A map is shaken in the observed variable alone, since the rest may be its past.
            shaken = 1 if interval is None else len(pair)
            pair[:shaken] *= np.exp(shocks * random.normal(size=(shaken, 1, runs)))
            state, gap = pair[:, 0], pair[:, 1] - pair[:, 0] + 1e-20
            stretch = np.linalg.norm(gap, axis=0) / 1e-8
            gap, growth = gap / stretch, growth + (step >= 0) * np.log(stretch)
            path.append(state[seen, np.arange(runs)])
        paths = np.transpose(path[_TRANSIENT:])
        alive = paths[:, -30:].std(axis=1) > 1e-3 * np.abs(paths).mean(axis=1)
        alive &= np.abs(paths).max(axis=1) < 1e4
        if family.counted:
            alive &= paths.min(axis=1) > 1e-7 * paths.mean(axis=1)
    return paths, np.where(alive, growth / _STEPS, np.nan)


def _observed(path: Any, kind: str, random: np.random.Generator) -> tuple[Any, Any]:
    """Standard series get Gaussian error. The others get log-normal error, and are counted."""
    lengths = {"standard": [35, 50, 75, 100, 100, 100, 150, 250], "annual": [50, 100]}
    truth = path[-random.choice(lengths.get(kind, [168])) :]
    error = random.normal(size=len(truth))
    if kind == "standard":
        return truth + random.choice([0.01, 0.1, 0.1, 0.2, 0.3, 0.5]) * truth.std() * error, truth
    truth = truth / truth.mean() * np.exp(random.uniform(np.log(5), np.log(2000)))
    expected = truth * np.exp(random.choice([0.1, 0.2, 0.3, 0.5, 0.8]) * error)
    return random.poisson(expected).astype(float), truth
