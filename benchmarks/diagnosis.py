"""diagnose: error rates on simulated families that were not used to fit its verdict."""

import time
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import foodchain_utils as fc
from notebooks.labelled_series import HELD_OUT, observed

from .families import FRESH, HARDER, SCORED
from .surveys import Survey, surveys
from .timing import in_parallel, table

#: The standard models' lengths, and their errors in standard deviations.
SETTINGS = ((100, 0.1), (50, 0.1), (250, 0.1), (100, 0.01), (100, 0.3))
SEED = 1000


def standard(length: int, noise: float) -> Iterator[Survey]:
    for name, (chaotic, make) in HELD_OUT.items():
        for seed in range(SEED, SEED + 8):
            yield Survey(name, "standard", observed(make, seed, length, noise), np.nan, chaotic, [])


def trial(case: tuple[Survey, str, str]) -> dict[str, Any]:
    survey, kind, label = case
    random = np.random.default_rng(zlib.crc32(survey.values.tobytes()))
    began = time.process_time()
    result = fc.diagnose(survey.values, season=survey.season)
    seconds, (low, high) = time.process_time() - began, result.interval or (np.nan, np.nan)
    again = None
    if random.random() < 0.3:
        rows = random.choice(len(survey.values), 5, replace=False)
        again = fc.diagnose(pd.Series(survey.values).drop(rows), season=survey.season).verdict
    return {
        **survey._asdict(),
        "kind": kind,
        "label": label,
        "verdict": result.verdict,
        "again": again,
        "seconds": seconds if len(survey.values) == 100 else np.nan,
        "covered": low <= survey.exponent <= high,
        "too low": high < survey.exponent,
    }


def rates(name: object, trials: pd.DataFrame) -> tuple[object, ...]:
    chaos, others = trials.verdict[trials.chaotic], trials.verdict[~trials.chaotic]
    shares = [
        f"{(verdicts == verdict).mean():.1%}" if len(verdicts) else ""
        for verdicts in (chaos, others)
        for verdict in ("chaotic", "not chaotic")
    ]
    return name, f"{len(chaos)} + {len(others)}", *shares


def run() -> pd.DataFrame:
    cases = []
    for length, noise in SETTINGS:
        label = f"{length} points, {noise:.0%} error"
        cases += [(survey, "standard", label) for survey in standard(length, noise)]
    for survey in surveys(SCORED, 36, SEED, kinds=("annual", "monthly")):
        cases.append((survey, survey.kind, f"{len(survey.values)} counts"))
    for name, families, count in (("harder", HARDER, 18), ("fresh", FRESH, 36)):
        for survey in surveys(families, count, SEED):
            cases.append((survey, f"{name}, {survey.kind}", name))
    return pd.DataFrame(in_parallel(trial, cases))


def report(trials: pd.DataFrame) -> None:
    heads = ("series", "chaos found", "chaos denied", "false alarms", 'others "not chaotic"')
    for key in ("kind", "label", "family"):
        table((key, *heads), *(rates(*group) for group in trials.groupby(key, sort=False)))
    repeated = trials.dropna(subset="again")
    changed = repeated[repeated.verdict != repeated.again]
    flipped = changed[(changed.verdict != "undecided") & (changed.again != "undecided")]
    chaos = trials[trials.chaotic & trials.exponent.notna()]
    table(
        ("measure", "value"),
        ("slowest for 100 points, CPU seconds", f"{trials.seconds.max():.2f}"),
        ("series tried again without five rows", len(repeated)),
        ("verdicts that then changed", len(changed)),
        ("from one firm verdict to the other", len(flipped)),
        ("chaotic counts whose true exponent is in `interval`", f"{chaos.covered.mean():.0%}"),
        ("and above it", f"{chaos['too low'].mean():.0%}"),
    )


def main() -> None:
    report(run())
