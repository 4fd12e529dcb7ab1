"""Is a measured series chaotic? docs/data.md gives the reasons behind each rule."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from .._checks import positive
from ..analysis._zero_one import SHORTEST, zero_one_test
from ..engine import Floats
from . import _forecast as forecast
from . import _prepare as prepare
from . import _score as scoring

_FEWEST = 30
_REMEDY = "More points, or less measurement error, would help."


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The outcome of `diagnose`. A figure that could not be computed is None.

    Attributes:
        verdict: "chaotic", "not chaotic" or "undecided".
        reasons: The evidence, and what was done to the series, in plain words.
        exponent: The fitted rule's largest Lyapunov exponent, per sampling step.
        interval: Its sampling spread. This is no confidence interval for the true exponent, which
            measurement error makes look smaller.
        skill: The share of the variance that cross-validated forecasts explain.
        p_value: The chance of a rule so clearly curved, were the series linear noise.
        decay: How many times as wrong far forecasts are as near ones.
        k: The 0-1 test, on the longest stretch without gaps.
        embedding, lag, scale: The forecasts use this many past values, so far apart, on this scale.
        nonlinear: Whether a curved rule beats linear noise. Stable rules can be curved too.
        score: The weight of all the evidence for chaos, from 0 to 1.
        power: The share of clearly chaotic series, as long and as noisy, that are recognised.
    """

    verdict: str
    reasons: tuple[str, ...]
    series: pd.Series = field(repr=False)
    exponent: float | None = None
    interval: tuple[float, float] | None = None
    skill: float | None = None
    p_value: float | None = None
    decay: float | None = None
    k: float | None = None
    embedding: int | None = None
    lag: int | None = None
    scale: str | None = None
    _detail: dict[str, Any] = field(default_factory=dict, repr=False)
    nonlinear: bool | None = None
    score: float | None = None
    power: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The verdict, reasons and figures, as JSON can hold them."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    def __repr__(self) -> str:
        name = "The series" if self.series.name is None else self.series.name
        return "\n- ".join([f"{name}: {self.verdict}", *self.reasons])


def diagnose(series: Any, *, season: float | None = None) -> Diagnosis:
    """Judge a short, noisy series: chaotic, not chaotic or undecided.

    A rule for the next value is fitted. Its curvature and exponent, and the series' resemblance to
    simulated chaos, are weighed in one score. "Chaotic" needs a high score, a nonlinear rule and
    forecasts that fade. "Not chaotic" needs a low score, and a series where chaos would have shown.

    Args:
        series: Numbers, with NaN for gaps. The index of a pandas Series gives their times.
        season: The number of samples in a year; the rule may change with it. Dates imply it.
    """
    measured, notes = prepare.as_series(series), list[str]()
    season = None if season is None else positive(season, "season")
    try:
        values, per_year = prepare.on_grid(measured, notes)
        if (count := int(np.isfinite(values).sum())) < _FEWEST:
            raise prepare.UndecidedError(
                f"{count} values are too few; at least {_FEWEST} are needed."
            )
        values = values / (np.nanmax(np.abs(values)) or 1)
        if reason := _plainly_regular(values):
            return Diagnosis("not chaotic", (reason, *notes), measured, k=_zero_one(values))
        commonest = np.unique(values[np.isfinite(values)], return_counts=True)[1].max()
        if commonest > count / 2:
            raise prepare.UndecidedError(
                "Over half the values are zeros, or otherwise all the same."
            )
        values, every = prepare.stride(values, notes)
        season = season or per_year
        return _judge(measured, values, season and season / every, every, notes)
    except prepare.UndecidedError as error:
        return Diagnosis("undecided", (str(error), *notes), measured)


def _plainly_regular(values: Floats) -> str:
    if np.nanmax(values) - np.nanmin(values) <= 1e-9:
        return "The series is constant."
    for period in range(2, min(len(values) // 3, 200)):
        gaps = np.abs(values[period:] - values[:-period])
        if np.isfinite(gaps).sum() > len(gaps) / 2 and np.nanmax(gaps) < 1e-6 * np.nanstd(values):
            return f"The series repeats exactly every {period} steps."
    return ""


def _zero_one(values: Floats) -> float | None:
    stretch = max(np.split(values, np.flatnonzero(np.isnan(values))), key=len)
    stretch = stretch[~np.isnan(stretch)]
    return zero_one_test(stretch).k if len(stretch) >= SHORTEST else None


def _judge(
    measured: pd.Series, values: Floats, season: float | None, every: int, notes: list[str]
) -> Diagnosis:
    if not (scales := prepare.scales(values, season)):
        reason = "Nothing is left to explain but a trend or the season."
        return Diagnosis("not chaotic", (reason, *notes), measured)
    found = scoring.gather(scales)
    rule, error, k = found.rule, found.errors[1], _zero_one(values)
    (own, *chance), p_value, nonlinear = found.gains, found.p_value, found.nonlinear
    score = scoring.chance(scoring.fitted()["score"], found.terms)
    power = found.power(found.count)
    verdict, why = _verdict(score, power, k, found)

    estimate, margin = found.exponent / every, found.margin / every
    decay = found.far_error / (error + 1e-12)
    size, lag = rule.embedding.size, rule.embedding.lag * every
    past = f"the last {size} values" if size > 1 else "the last value"
    past += f" at intervals of {lag} steps" * (lag > 1 and size > 1)
    past += " and the season" * bool(rule.scale.season)
    reasons = [
        why,
        f"A network trained on simulated series puts the odds on chaos at {_odds(found)}.",
        f"Forecasts from {past}, on a {rule.scale.name} scale, explain {max(0, 1 - error):.0%} "
        f"of the variance. Far forecasts are {decay:.1f} times as wrong as near ones.",
        f"The rule is {'' if nonlinear else 'not clearly '}nonlinear (p = {p_value:.3f} against "
        f"linear noise){'; stable rules can be so too' * nonlinear}.",
        f"The fitted rule's exponent is {estimate:+.3f} a step, with a sampling spread of "
        f"±{margin:.3f}. The true one may lie well above that, since error flattens the fit.",
    ]
    if k is not None:
        meanings = ("that suggests regular motion", "that is inconclusive", "noise does that too")
        reasons.append(f"The 0-1 test gives K = {k:z.2f}; {meanings[(k > 0.2) + (k > 0.8)]}.")
    if error > 0.8:
        reasons.append(
            "Chaos that is buried in error, has many variables, or is sampled too rarely "
            "could look like this."
        )
    detail: dict[str, Any] = {"forecasts": forecast.forecasts(rule), "own": own, "chance": chance}
    detail["thresholds"] = found.thresholds
    detail["errors"] = {every * ahead: missed for ahead, missed in found.errors.items()}
    return Diagnosis(
        verdict,
        (*reasons, *rule.scale.notes, *notes),
        measured,
        exponent=estimate,
        interval=(estimate - margin, estimate + margin),
        skill=1 - error,
        p_value=p_value,
        decay=decay,
        k=k,
        embedding=size,
        lag=lag,
        scale=rule.scale.name,
        _detail=detail,
        nonlinear=nonlinear,
        score=score,
        power=power,
    )


def _odds(found: scoring.Evidence) -> str:
    log_odds = found.terms["resemblance"]
    ratio = float(np.exp(min(abs(log_odds), 5)))
    size = "over 100" if ratio > 100 else f"{ratio:.0f}" if ratio > 3 else f"{ratio:.1f}"
    return f"{size} to 1{' against' * (log_odds < 0)}"


def _verdict(
    score: float, power: float, k: float | None, found: scoring.Evidence
) -> tuple[str, str]:
    """The verdict, and the reason for it."""
    low, high = found.thresholds
    said = f"The evidence for chaos scores {score:.2f}"
    if score > high:
        said += f", above the {high:.2f} that chaos needs"
        objection = found.objection
        if k is not None and k < 0.2 and found.count >= 500:
            objection = "the 0-1 test finds this long series regular"
        if objection:
            return "undecided", f"{said}, but {objection}. {_REMEDY}"
        if found.exponent < 0:
            return "chaotic", (
                f"{said}. That rests on its resemblance to simulated chaos, since the fitted "
                "exponent is negative. Measurement error can do that to chaos, but a stable rule "
                "under shocks can look alike."
            )
        return "chaotic", f"{said}."
    if score >= low:
        between = f"between {low:.2f} (not chaotic) and {high:.2f} (chaotic)"
        return "undecided", f"{said}, {between}. {_REMEDY}"
    if found.doubt:
        return "undecided", f"{said}, which is low, but {found.doubt}. {_REMEDY}"
    seen = (
        f"{power:.0%} of clearly chaotic series are recognised at this length, "
        f"if {max(found.noise, 0.01):.0%} of their variance is error"
    )
    if power >= scoring.ENOUGH_POWER:
        return "not chaotic", f"{said}, below {low:.2f}; and {seen}."
    needed = found.count
    while found.power(needed) < scoring.ENOUGH_POWER:
        needed += 10 - needed % 10
    return "undecided", (
        f"{said}, which is low, but only {seen}. "
        f"It would take about {needed} points, or less measurement error, to speak against chaos."
    )
