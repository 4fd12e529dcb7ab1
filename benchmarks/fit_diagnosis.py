"""Fit the score, thresholds and power of `diagnose` to the training families, and save them.

Run it after any change to what the score is made of: python -m benchmarks.fit_diagnosis
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from foodchain_utils.series import _prepare as prepare
from foodchain_utils.series import _score as scoring

from .families import TRAINING
from .invented import DECEPTIVE, INVENTED
from .surveys import Survey, linear_surveys, surveys
from .timing import in_parallel

#: The shares of the training set that the thresholds allow to be wrong. Seasonal series get less
#: room, since their false alarms rise most on families that training has not met.
FALSE_ALARMS = {"long": 0.0275, "short": 0.0275, "seasonal": 0.015}
DENIALS = 0.025


def weighed(survey: Survey) -> scoring.Evidence | None:
    """The evidence, if `diagnose` would weigh any."""
    values = survey.values / np.abs(survey.values).max()
    varied = np.unique(values, return_counts=True)[1].max() <= len(values) / 2
    if not (varied and (scales := prepare.scales(values, survey.season))):
        return None
    found = scoring.gather(scales)
    _ = found.fades and found.nonlinear  # the surrogates are slow, so try them in this process
    return found


def gathered() -> list[tuple[Survey, scoring.Evidence]]:
    cases: list[Survey] = []
    for seed in (0, 1):
        cases += surveys(TRAINING, 24, seed)
        cases += surveys(INVENTED | DECEPTIVE, 16, seed)
        cases += linear_surveys(120, seed)
    return [pair for pair in zip(cases, in_parallel(weighed, cases), strict=True) if pair[1]]


def regression(terms: list[dict[str, float]], outcomes: Any, shares: Any = 1) -> dict[str, float]:
    """A logistic regression, by Newton's method. Each case counts in proportion to its share."""
    table = pd.DataFrame(terms).assign(constant=1.0)
    x, weights = table.to_numpy(), np.zeros(table.shape[1])
    for _ in range(20):
        p = special.expit(x @ weights)
        weights += np.linalg.solve(x.T * shares * p * (1 - p) @ x, x.T * shares @ (outcomes - p))
    return dict(zip(table.columns, weights.round(2).tolist(), strict=True))


def noise(survey: Survey) -> float:
    """The share of the variance that is measurement error, in ranks less their seasonal mean."""
    seen, true = (
        prepare.scales(stats.rankdata(values), survey.season)[0].values
        for values in (survey.values, survey.truth)
    )
    return float(1 - np.corrcoef(seen, true)[0, 1] ** 2)


def fit(found: list[tuple[Survey, scoring.Evidence]]) -> dict[str, Any]:
    cases, evidence = pd.DataFrame([pair[0] for pair in found]), [pair[1] for pair in found]
    # Chaos and its absence count equally in each kind, so that the kind itself tells nothing.
    shares = 1 / cases.groupby(["kind", "chaotic"]).kind.transform("size").to_numpy()
    weights = regression([each.terms for each in evidence], cases.chaotic.to_numpy(), shares)
    scores = pd.Series([scoring.chance(weights, each.terms) for each in evidence])
    unopposed = scores.where([not each.objection for each in evidence], 0)
    sorts = pd.Series([each.sort for each in evidence])
    high = {
        sort: round(unopposed[~cases.chaotic & (sorts == sort)].quantile(1 - allowed), 2)
        for sort, allowed in FALSE_ALARMS.items()
    }
    recognised = unopposed > sorts.map(high)

    clear = cases.index[cases.exponent > scoring.CLEAR_CHAOS]
    terms = [
        scoring.power_terms(each.count, noise(survey), survey.season)
        for survey, each in (found[row] for row in clear)
    ]
    power = regression(terms, recognised[clear].to_numpy())

    deniable = [
        each.power(each.count, power) >= scoring.ENOUGH_POWER and not each.doubt
        for each in evidence
    ]
    chaos = scores.where(deniable, 1)[cases.chaotic]
    low = chaos.groupby([sorts, cases.kind]).quantile(DENIALS).groupby(level=0).min().round(2)
    return {"score": weights, "low": low.to_dict(), "high": high, "power": power}


if __name__ == "__main__":
    text = json.dumps(fit(gathered()), indent=2, ensure_ascii=False)
    scoring.WEIGHTS.write_text(text + "\n", "utf-8")
    print(text)
