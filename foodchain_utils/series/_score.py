"""Weigh the evidence for chaos. `python -m benchmarks.fit_diagnosis` writes the weights."""

import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

from ..engine import Floats
from . import _forecast as forecast
from ._network import resemblance
from ._prepare import Scale, UndecidedError

WEIGHTS = Path(__file__).with_name("weights.json")
_HORIZONS = (2, 4, 8, 12)
#: Power is the chance of finding chaos with at least this exponent a step.
CLEAR_CHAOS = 0.2
#: Power is asked for a measurement error of this share of what forecasts miss.
ERROR_SHARE = 1 / 3
ENOUGH_POWER = 0.5
_MOST_SCATTER = 0.8  # the largest log-normal error in training
_ACCURATE = 0.1  # where forecasts miss less of the variance, error hardly flattens the slopes
_SURROGATES = 39
_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Evidence:
    rule: forecast.Rule  # the likeliest with a curved part
    count: int  # of the values
    errors: dict[int, float]  # the share of the variance that forecasts miss, by steps ahead
    far_error: float
    exponent: float
    margin: float
    scatter: float  # what forecasts miss, as a spread of logarithms; 0 if there are none
    terms: dict[str, float]  # of the score

    @cached_property
    def gains(self) -> list[float]:
        """The evidence for a curved rule: in the series, then in each surrogate."""
        return forecast.against_surrogates(self.rule.scale, _SURROGATES)

    @property
    def p_value(self) -> float:
        return sum(gain >= self.gains[0] for gain in self.gains) / len(self.gains)

    @property
    def nonlinear(self) -> bool:
        return self.p_value <= _SIGNIFICANT and self.gains[0] > 0

    @property
    def fades(self) -> bool:
        near, far = min(self.errors[1], 1), self.far_error
        # Where even near forecasts are poor, far ones cannot be much worse; ask what skill is left.
        return far >= 1.3 * near or 1 - far < (1 - near) / 2

    @property
    def objection(self) -> str:
        """Why a high score cannot show chaos here: a mark of chaos that the series lacks."""
        if not self.fades:
            return "far forecasts are hardly worse than near ones"
        if self.exponent < self.margin / 2 and self.errors[1] < _ACCURATE:
            return "the exponent is not clearly positive, and forecasts are too good to blame error"
        return "" if self.nonlinear else "linear noise is not ruled out"

    @property
    def doubt(self) -> str:
        """Why a low score cannot speak against chaos here, whatever the power."""
        if self.scatter > _MOST_SCATTER and self.errors[1] > 0.5:
            return (
                f"forecasts typically miss by a factor of {np.exp(min(self.scatter, 99)):.2g}, "
                "and error that large would hide chaos"
            )
        if self.exponent + self.margin >= 0 and self.fades and self.nonlinear:
            return "the rule is curved, forecasts fade, and the exponent may be positive"
        return ""

    @property
    def noise(self) -> float:
        """The share of the variance that is taken to be measurement error."""
        return ERROR_SHARE * min(self.errors[1], 1)

    def power(self, count: int, weights: dict[str, float] | None = None) -> float:
        """The chance of finding clear chaos in so many values, as noisy as these."""
        terms = power_terms(count, self.noise, self.rule.scale.season)
        return chance(weights or fitted()["power"], terms)

    @property
    def sort(self) -> str:
        """Chaos hides more easily in some series, so each sort has its own thresholds."""
        return "seasonal" if self.rule.scale.season else "short" if self.count < 60 else "long"

    @property
    def thresholds(self) -> tuple[float, float]:
        """The scores below and above which a verdict is firm."""
        return fitted()["low"][self.sort], fitted()["high"][self.sort]


def gather(scales: list[Scale]) -> Evidence:
    found: list[forecast.Rule] = []
    for scale in scales:
        found += forecast.rules(scale, forecast.EMBEDDINGS, forecast.WIDTHS)
    if not found:
        raise UndecidedError("The gaps leave too few consecutive values to learn from.")
    best = max(found, key=lambda rule: rule.evidence)
    shares = special.softmax([rule.evidence for rule in found])

    errors = {1: forecast.error(best)}
    for ahead in _HORIZONS:
        for rule in forecast.rules(best.scale, [best.embedding], [best.width], ahead):
            errors[ahead] = forecast.error(rule)
    far_error = min(float(np.mean([*errors.values()][-2:])), 1)
    # Forecasting smooths over the bends, and error blurs them. Both flatten the slopes, so the
    # exponent is the larger from a rule that bends more sharply and from one with less error.
    sharper = forecast.exponent(replace(best, width=(best.width or 0) / 1.5, noise=best.noise / 8))
    exponent, margin = max(sharper, forecast.exponent(forecast.cleaned(best)))

    values, slopes = best.scale.values, forecast.slopes(best)
    count, near = int(np.isfinite(values).sum()), min(errors[1], 1)
    misses = np.abs(np.subtract(*forecast.forecasts(best)))
    terms = {
        "resemblance": resemblance(scales),
        "bending": np.log(np.sqrt(slopes.var(axis=0).sum()) + 0.02),
        "sure exponent": np.tanh(exponent / (margin + 0.005)) * (1 - near) ** 10,
        "misses where steep": _agreement(misses, (slopes**2).sum(axis=1)),
        "failure to repeat": np.log(_closest_repeat(values) + 0.01),
        "spectral entropy": _entropy(values + best.scale.usual),
        "outliers": np.log(stats.kurtosis(values, fisher=False, nan_policy="omit")),
        "growth-rate form": shares @ [bool(rule.scale.spread) for rule in found],
    }
    scatter = scales[-1].spread * np.sqrt(near)
    return Evidence(best, count, errors, far_error, exponent, margin, scatter, terms)


def _agreement(first: Floats, second: Floats) -> float:
    """The correlation of their ranks."""
    return float(12 * np.cov(stats.rankdata([first, second], axis=1))[0, 1] / len(first) ** 2)


def _closest_repeat(values: Floats) -> float:
    """How far the series is from itself 8 or more steps later, at best: 0 for a cycle."""
    gaps = (values[shift:] - values[:-shift] for shift in range(8, len(values) // 2))
    return min([1.0, *(np.nanmean(gap**2) / 2 for gap in gaps if np.isfinite(gap).sum() >= 10)])


def _entropy(values: Floats) -> float:
    """That of the ranks' spectrum, less that of a flat one. A few sharp rhythms make it low."""
    ranks = stats.rankdata(values, nan_policy="omit")
    power = np.abs(np.fft.rfft(np.nan_to_num(ranks - np.nanmean(ranks)), 4 * len(ranks))) ** 2
    return float(stats.entropy(power) - np.log(len(power)))


def power_terms(count: float, noise: float, season: float | None) -> dict[str, float]:
    """What the chance of finding chaos depends on; `noise` is a share of the variance."""
    return {"length": np.log(count / 100), "noise": noise, "season": float(bool(season))}


def chance(weights: dict[str, float], terms: dict[str, float]) -> float:
    """A logistic regression's value."""
    return float(special.expit(weights["constant"] + sum(weights[k] * terms[k] for k in terms)))


@cache
def fitted() -> dict[str, Any]:
    return json.loads(WEIGHTS.read_text("utf-8"))
