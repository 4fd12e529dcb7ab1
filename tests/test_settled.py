"""Stopping a settled orbit early changes no verdict. A given duration is always run in full."""

import numpy as np
import pytest
import xarray as xr

import foodchain_utils as fc

chain = fc.models.eisenberg_maszle
OVER = {"b1": np.linspace(2, 6.2, 16), "gamma": np.linspace(0, 0.1, 12)}


@pytest.fixture(scope="module")
def both():
    early = fc.classify(chain, over=OVER, keep=40)
    full = fc.classify(chain, over=OVER, keep=40, transient=15000, duration=early.attrs["duration"])
    assert (full.observed >= early.attrs["duration"]).all()
    stopped = (early.observed < early.attrs["duration"]).values
    return early, full, stopped


def test_stopped_orbits_get_the_verdict_of_a_full_run(both):
    early, full, stopped = both
    assert set(early.regime.values[stopped]) == {"equilibrium", "cycle"}
    assert stopped.mean() > 0.5
    assert early.period.values[stopped].max() > 2
    for name in ("regime", "period"):
        np.testing.assert_array_equal(early[name].values[stopped], full[name].values[stopped])
    close = {"cycle_time": 0.01, "exponent": 3e-4, "k": 0.1, "minimum": 0.01, "maximum": 0.01}
    for name, atol in close.items():
        ours, theirs = early[name].values[stopped], full[name].values[stopped]
        np.testing.assert_allclose(ours, theirs, atol=atol, err_msg=name)


def test_a_stopped_cycle_keeps_as_many_maxima(both):
    early, full, stopped = both
    cycles = stopped & (early.regime == "cycle").values
    ours, theirs = (run.events.sel(species="z").values[cycles] for run in (early, full))
    assert np.isfinite(ours).all()
    for extreme in (np.min, np.max):
        np.testing.assert_allclose(extreme(ours, axis=1), extreme(theirs, axis=1), atol=1e-4)


def test_the_rest_are_judged_as_if_never_paused(both):
    early, full, stopped = both
    assert (early.regime.values[~stopped] == full.regime.values[~stopped]).mean() > 0.95
    chaotic = ((early.regime == "chaos") & (full.regime == "chaos")).values
    ours, theirs = early.exponent.values[chaotic], full.exponent.values[chaotic]
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.05)


def test_a_point_does_not_depend_on_its_neighbours(both):
    one_thread = fc.classify(chain, over=OVER, keep=40, threads=1)
    xr.testing.assert_identical(one_thread, both[0])


def test_an_equilibrium_has_its_exact_exponent_among_the_species_present():
    model = fc.Model(
        {"x": "0.7*x*(1 - x - y)", "y": "y*(3 - x - y)"}, start={"x": 0.2, "y": 0}, timescale=1
    )
    result = fc.classify(model)
    assert result.observed < result.attrs["duration"]
    assert result.exponent.item() == pytest.approx(-0.7, abs=1e-6)


def test_a_cycle_that_repels_sideways_is_not_stopped():
    """w starts at zero and stays there, but would grow from any other value."""
    model = fc.Model(
        {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x", "w": "0.01*sin(w)*(1 + w)"},
        start={"x": 1, "y": 0, "w": 0},
        timescale=6,
    )
    result, full = fc.classify(model, variable="x"), fc.classify(model, variable="x", duration=1200)
    assert result.exponent.item() == pytest.approx(full.exponent.item(), abs=1e-3)


def test_runs_that_fail_on_the_way_are_reported():
    model = fc.Model({"x": "a*x^2 - x + 0.1"}, params={"a": 1}, start={"x": 0}, timescale=1)
    result = fc.classify(model, over={"a": [1, 2.501, 9]})  # the second creeps past a ghost
    assert result.regime.values.tolist() == ["equilibrium", "escape", "escape"]


def test_stopping_can_be_asked_for_or_refused():
    cycle = chain.with_params(b1=2.2)
    assert fc.classify(cycle, stop_early=False).observed == 20000
    assert fc.classify(cycle, duration=30000, stop_early=True).observed < 30000
    assert fc.classify(cycle, transient=0, stop_early=True).regime == "cycle"


def test_a_forced_cycle_is_stopped_on_request_with_its_exact_exponent():
    """x' = x (1 + sin(2 pi t)/2 - x) has the mean 1, so its multiplier is exp(-1)."""
    model = fc.Model({"x": "x*(1 + sin(2*pi*t)/2 - x)"}, start={"x": 0.2}, period=1)
    early, full = fc.classify(model, stop_early=True), fc.classify(model)
    assert early.observed < full.observed == 200
    assert (early.regime, early.period, early.cycle_time) == ("cycle", 1, 1)
    assert early.exponent.item() == pytest.approx(-1, abs=1e-6)


def test_stopped_seasonal_orbits_get_the_verdict_of_a_full_run():
    model = fc.models.seasonal("v")
    over = {"epsilon": [0, 0.1, 0.35, 0.7], "b": np.linspace(0.3, 0.56, 14)}
    early = fc.classify(model, over=over, transient=100, stop_early=True)
    full = fc.classify(model, over=over, transient=300, duration=1000)
    stopped = (early.observed < 200).values
    assert set(early.period.values[stopped]) >= {0, 1, 2}
    assert {"torus", "chaos"} <= set(early.regime.values[~stopped])
    for name in ("regime", "period"):
        np.testing.assert_array_equal(early[name].values[stopped], full[name].values[stopped])
    np.testing.assert_allclose(
        early.exponent.values[stopped], full.exponent.values[stopped], atol=5e-3
    )
    xr.testing.assert_identical(
        early, fc.classify(model, over=over, transient=100, stop_early=True, threads=1)
    )


def test_forcing_that_changes_late_is_never_stopped():
    model = fc.Model(
        {"x": "x*(1 + sin(2*pi*t)/2 - x - tanh(t - 90) - 1)"}, start={"x": 0.2}, period=1
    )
    assert fc.classify(model, stop_early=True).regime == "extinction"
