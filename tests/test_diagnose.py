import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from systems import chain, logistic_map

import foodchain_utils as fc
from foodchain_utils.cli import main
from foodchain_utils.series import _forecast, _network, _prepare, _score
from foodchain_utils.series._diagnose import _verdict

NOISE = np.random.default_rng(3).normal(size=200)


def noisy(series):
    return series + 0.1 * series.std() * NOISE[: len(series)]


CHAOS = noisy(logistic_map(3.9, 120))


def test_chaos_and_its_exponent():
    assert fc.diagnose(CHAOS).verdict == "chaotic"
    clean = fc.diagnose(logistic_map(4, 300))
    assert clean.exponent == pytest.approx(np.log(2), abs=0.07)
    assert clean.interval[0] < clean.exponent < clean.interval[1]
    assert clean.p_value == 1 / 40


@pytest.mark.parametrize(
    "series",
    [
        NOISE,
        np.cumsum(NOISE),
        noisy(logistic_map(3.5, 120)),
        logistic_map(3.55, 99),
        np.ones(50),
        np.arange(50),
    ],
    ids=["noise", "walk", "noisy cycle", "cycle", "constant", "line"],
)
def test_what_is_not_chaotic(series):
    assert fc.diagnose(series).verdict == "not chaotic"


def ricker(r, length, shocks=0.0, seed=0, swing=0.0):
    """A path, and its true exponent."""
    random, path, slopes = np.random.default_rng(seed), [0.5], []
    for step in range(100 + length):
        crowding = path[-1] * np.exp(-swing * np.sin(np.pi * step / 6))
        factor = np.exp(r * (1 - crowding) + shocks * random.normal())
        slopes.append(factor * (1 - r * crowding))
        path.append(path[-1] * factor)
    return np.array(path[-length:]), np.log(np.abs(slopes[-length:])).mean()


@pytest.mark.parametrize("seed", range(4))
def test_a_shaken_cycle_is_nonlinear_but_not_called_chaotic(seed):
    path, exponent = ricker(2.4, 120, shocks=0.2, seed=seed)
    result = fc.diagnose(path)
    assert result.nonlinear
    assert result.verdict != "chaotic"
    assert result.exponent == pytest.approx(exponent, abs=0.12)


@pytest.mark.parametrize("r", [1.5, 3.2])
def test_monthly_counts_with_the_season_in_the_rule(r):
    path, exponent = ricker(r, 168, shocks=0.1, swing=0.7)
    counts = np.random.default_rng(0).poisson(30 * path * np.exp(0.15 * NOISE[:168]))
    result = fc.diagnose(counts, season=12)
    assert (result.verdict == "chaotic") == (exponent > 0) == (r > 3)
    assert "and the season" in " ".join(result.reasons)


def test_a_season_alone_is_not_chaos():
    bloom = np.exp(2 * np.sin(np.pi * np.arange(168) / 6) + NOISE[:168])
    result = fc.diagnose(np.random.default_rng(0).poisson(3 * bloom), season=12)
    assert result.verdict != "chaotic"


@pytest.mark.parametrize("seed", range(5))
def test_short_chaos_drowned_in_error_is_not_denied(seed):
    error = np.random.default_rng(seed).normal(size=36)
    result = fc.diagnose(logistic_map(3.9, 36) + 0.4 * error)
    assert result.verdict == "chaotic" or "less measurement error" in result.reasons[0]
    assert result.verdict != "not chaotic"


def test_a_low_score_without_power_asks_for_more_points():
    found = _score.gather(_prepare.scales(NOISE[:32], None))
    verdict, reason = _verdict(0.05, found.power(32), None, found)
    assert verdict == "undecided"
    needed = int(re.search(r"about (\d+) points", reason)[1])
    assert found.power(needed - 10) < 0.5 <= found.power(needed)


def test_wildly_scattered_counts_are_not_denied():
    wild = np.exp(1.5 * NOISE[:168])
    assert fc.diagnose(wild, season=12).verdict == "undecided"
    verdict, reason = _verdict(0.01, 1, None, _score.gather(_prepare.scales(wild, 12)))
    assert verdict == "undecided"
    assert "would hide chaos" in reason


def test_a_high_score_cannot_make_linear_noise_chaotic():
    found = _score.gather(_prepare.scales(lfilter([1], [1, -0.7], NOISE), None))
    verdict, reason = _verdict(0.99, 1, None, found)
    assert verdict == "undecided"
    assert "linear noise is not ruled out" in reason


def test_chaos_with_a_negative_fitted_exponent_says_what_it_rests_on():
    found = _score.gather(_prepare.scales(CHAOS, None))
    assert "negative" not in _verdict(0.99, 1, None, found)[1]
    noisy = replace(found, exponent=-0.1, errors={1: 0.4})
    assert "exponent is negative" in _verdict(0.99, 1, None, noisy)[1]


@pytest.mark.parametrize("exponent", [-0.1, 0.02])
def test_good_forecasts_leave_no_excuse_for_a_doubtful_exponent(exponent):
    found = _score.gather(_prepare.scales(CHAOS, None))
    accurate = replace(found, exponent=exponent, margin=0.1, errors={1: 0.05})
    verdict, reason = _verdict(0.99, 1, None, accurate)
    assert verdict == "undecided" and "not clearly positive" in reason


@pytest.mark.parametrize("seed", range(4))
def test_the_network_goes_by_the_order_and_not_by_the_values(seed):
    random = np.random.default_rng(seed)
    path, _ = ricker(3.2, 168, shocks=0.1, swing=0.7, seed=seed)
    counts = random.poisson(30 * path * random.lognormal(0, 0.3, 168)).astype(float)
    shuffled = random.permuted(counts.reshape(-1, 12), axis=0).ravel()
    assert _network.resemblance(_prepare.scales(counts, 12)) > 2
    assert _network.resemblance(_prepare.scales(shuffled, 12)) < 0


def test_the_network_is_told_of_gaps_and_shown_nothing_in_them():
    gaps = np.arange(120) % 17 == 5
    inputs = _network.inputs(_prepare.scales(np.where(gaps, np.nan, CHAOS), None))
    np.testing.assert_array_equal(inputs[:, 0], ~gaps)
    assert np.isfinite(inputs).all()
    assert not inputs[gaps].any()


def test_a_low_score_does_not_deny_what_has_every_mark_of_chaos():
    found = _score.gather(_prepare.scales(CHAOS, None))
    assert _verdict(0.01, 1, None, found)[0] == "undecided"


def test_cleaning_removes_error_but_leaves_shocks():
    def cleaned(values):
        scale = _prepare.scales(values, None)[0]
        (rule,) = _forecast.rules(scale, [_forecast.Embedding(1, 1)], [1.6])
        return scale.values, _forecast.cleaned(rule).scale.values

    truth = _prepare.scales(logistic_map(3.9, 120), None)[0].values
    before, after = cleaned(CHAOS)
    assert np.std(after - truth) < 0.8 * np.std(before - truth)
    before, after = cleaned(lfilter([1], [1, -0.8], NOISE))
    assert np.std(after - before) < 0.1


def test_surrogates_keep_the_values_and_the_gaps():
    values = np.where(np.arange(200) % 17 == 5, np.nan, np.exp(NOISE))
    for copy in _forecast._surrogates(values, 3):
        np.testing.assert_array_equal(np.isnan(copy), np.isnan(values))
        np.testing.assert_array_equal(np.sort(copy), np.sort(values))


def test_a_long_seasonal_series():
    path, _ = ricker(3.2, 400, swing=0.7)
    assert fc.diagnose(path, season=12).verdict == "chaotic"


def test_forecasts_are_those_of_a_rule_fitted_without_the_value():
    scale = _prepare.scales(CHAOS, None)[0]
    (rule,) = _forecast.rules(scale, [_forecast.Embedding(1, 1)], [0.8])
    x, y = scale.values[:-1], scale.values[1:]
    kernel = 1 + np.outer(x, x) + 0.8 * np.exp(-0.5 * np.subtract.outer(x, x) ** 2 / 0.8**2)
    weights = np.linalg.solve(kernel[1:, 1:] + rule.noise * np.eye(len(x) - 1), y[1:])
    assert _forecast.forecasts(rule)[0][0] == pytest.approx(kernel[0, 1:] @ weights)


def test_a_straight_rule_has_the_exponent_of_its_largest_root():
    path = lfilter([1], [1, -1.2, 0.64], np.random.default_rng(0).normal(size=500))
    (rule,) = _forecast.rules(_prepare.scales(path, None)[0], [_forecast.Embedding(2, 1)], [None])
    assert _forecast.exponent(rule)[0] == pytest.approx(np.log(0.8), abs=0.04)


@pytest.mark.parametrize("series", [CHAOS, noisy(logistic_map(3.5, 120))], ids=["chaos", "cycle"])
def test_dropping_a_few_rows_changes_little(series):
    whole = fc.diagnose(series)
    for seed in range(3):
        rows = np.random.default_rng(seed).choice(120, 5, replace=False)
        fewer = fc.diagnose(pd.Series(series).drop(rows))
        assert fewer.verdict == whole.verdict
        assert fewer.skill == pytest.approx(whole.skill, abs=0.05)


def test_the_weights_are_those_of_the_terms():
    terms = _score.gather(_prepare.scales(CHAOS, None)).terms
    assert {*_score.fitted()["score"]} == {*terms, "constant"}


def test_units_do_not_matter_and_runs_repeat():
    first, second = fc.diagnose(CHAOS), fc.diagnose(CHAOS * 1e200)
    assert first.to_dict() == fc.diagnose(CHAOS).to_dict()
    assert first.exponent == pytest.approx(second.exponent)


months = pd.date_range("2000", periods=120, freq="MS")


@pytest.mark.parametrize(
    ("series", "remark"),
    [
        (np.where(np.arange(120) % 17 == 5, np.nan, CHAOS), "7 missing values"),
        (pd.Series(CHAOS).drop([20, 21, 70]), "3 missing values"),
        (np.maximum(CHAOS - 0.15, 0), ""),
        (CHAOS + np.linspace(0, 3, 120), "trend"),
        (pd.Series(CHAOS + np.sin(np.arange(120) * np.pi / 6), months), "seasonal mean"),
        (pd.Series(CHAOS, np.arange(120) + 0.08 * NOISE[:120]), "rounded"),
    ],
)
def test_chaos_is_found_through_common_faults(series, remark):
    result = fc.diagnose(series)
    assert result.verdict == "chaotic"
    assert remark in " ".join(result.reasons)


def test_oversampled_chaos_is_thinned():
    result = fc.diagnose(fc.simulate(chain, 2e4, transient=1000, dt=0.5).z)
    assert result.verdict == "chaotic"
    assert "finely sampled" in " ".join(result.reasons)


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (CHAOS[:20], "too few"),
        ([], "too few"),
        ([np.nan] * 50, "too few"),
        (np.maximum(NOISE - 1, 0), "zeros"),
        (pd.Series(CHAOS, np.cumsum(np.exp(NOISE[:120]))), "too uneven"),
    ],
)
def test_undecided_says_why(series, reason):
    result = fc.diagnose(series)
    assert result.verdict == "undecided"
    assert reason in result.reasons[0]
    assert result.verdict in fc.plot(result).get_title("left") + fc.plot(result).get_title()


@pytest.mark.parametrize(
    "series", [["a"] * 50, np.ones((50, 2)), [np.inf] * 50, pd.DataFrame({"a": [1], "b": 2})]
)
def test_bad_input(series):
    with pytest.raises(ValueError, match=r"column|infinite"):
        fc.diagnose(series)


def test_the_command(tmp_path, capsys):
    path, figure = tmp_path / "my data.csv", tmp_path / "evidence.png"
    pd.DataFrame({r"$\cost$": CHAOS, "noise": NOISE[:120]}).rename_axis("year").to_csv(path)
    assert main(["diagnose", str(path)]) == 1
    assert "--column" in capsys.readouterr().err
    assert main(["diagnose", str(path), "--column", "nois"]) == 1
    assert "Did you mean 'noise'" in capsys.readouterr().err
    assert (
        main(["diagnose", str(path), "--column", r"$\cost$", "--json", "--figure", str(figure)])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["verdict"] == "chaotic"
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert main(["diagnose", str(tmp_path / "absent.csv")]) == 1
