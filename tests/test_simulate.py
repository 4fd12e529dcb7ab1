import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from systems import chain, chain_rates, circle, lorenz, runaway, stiff

import foodchain_utils as fc
from foodchain_utils.analysis import _times


def last(run):
    return run[run.attrs["variables"]].isel(t=-1).to_dataarray().values


def test_reference_state():
    expected = [0.725325792239, 0.220102704463, 8.205992495376]
    np.testing.assert_allclose(last(fc.simulate(chain, 500)), expected, rtol=1e-8)


def test_a_tiny_population_keeps_seven_digits():
    run = fc.simulate(chain.with_params(b1=6).with_start(z=20), 500)
    np.testing.assert_allclose(last(run), [1.0, 3.225852e-20, 0.1359818], rtol=4e-7)
    assert (run.y > 0).all()


@given(st.floats(2, 6.2), st.floats(0.1, 1), st.floats(1, 12))
def test_samples_agree_with_another_solver(b1, x, z):
    run = fc.simulate(chain.with_params(b1=b1).with_start(x=x, z=z), 60, dt=0.7)
    options = {"args": (b1,), "method": "LSODA", "rtol": 1e-12, "atol": 1e-40}
    other = solve_ivp(chain_rates, (0, 60), [x, 0.15, z], t_eval=run.t, **options)
    np.testing.assert_allclose([run.x, run.y, run.z], other.y, rtol=1e-7)


def test_times_are_inclusive_and_do_not_change_the_orbit():
    run = fc.simulate(chain, 10, transient=3000, dt=3)
    assert list(run.t) == [3000, 3003, 3006, 3009, 3010]
    assert fc.simulate(chain, 4000, dt=1).z.sel(t=3006) == run.z.sel(t=3006)
    assert fc.simulate(chain, 0.3, dt=0.1).sizes["t"] == 4


def test_variables_may_cross_zero():
    run = fc.simulate(circle, 100)
    np.testing.assert_allclose(run.y, np.sin(run.t), atol=1e-9)
    assert np.isfinite(last(fc.simulate(lorenz.with_start(x=0, z=0)))).all()


def test_an_absent_species_stays_absent():
    assert (fc.simulate(chain.with_start(z=0), 1000).z == 0).all()


def test_underflow_is_announced():
    decay = fc.Model({"x": "-x"}, start={"x": 1})
    with pytest.warns(RuntimeWarning, match="x fell below 1e-250"):
        run = fc.simulate(decay, 1000, dt=100)
    assert run.x.sel(t=500) == pytest.approx(np.exp(-500), rel=1e-7, abs=0)
    assert run.x[-1] == 0
    assert run.underflow


def test_paired_values_share_a_dimension():
    pairs = {name: xr.DataArray(v, dims="case") for name, v in (("x", [1, 2]), ("w", [3, 4]))}
    run = fc.simulate(circle, 1, over=pairs)
    assert run.x.dims == ("case", "t")
    np.testing.assert_allclose(run.x[:, -1], [np.cos(3), 2 * np.cos(4)])
    assert list(run.x_) == [1, 2]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (runaway, "blows up at t = 1 "),
        (fc.Model({"x": "9*x"}, start={"x": 1}), "blows up"),
        (stiff, "too stiff"),
        (fc.Model({"x": "-1 + 0.1*sqrt(x)"}, start={"x": 1}), "undefined"),
        (fc.Model({"x": "log(x)"}, start={"x": -1}), "undefined at or just after t = 0"),
    ],
)
def test_a_single_failed_run_raises(model, message):
    with pytest.raises(fc.IntegrationError, match=message):
        fc.simulate(model, 100)


def test_a_grid_marks_its_failures_and_goes_on():
    with pytest.warns(RuntimeWarning, match="1 of 3 runs failed"):
        run = fc.simulate(runaway, 2, dt=0.4, over={"a": [-1, 1, 0]})
    assert list(run.status) == ["ok", "blow-up", "ok"]
    np.testing.assert_allclose(run.x[:, -1], [1 / 3, np.nan, 1])
    assert run.x[1, 2] == pytest.approx(5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": -1}, "duration must be positive"),
        ({"duration": np.nan}, "NaN"),
        ({"transient": -1}, "transient must be zero or positive"),
        ({"dt": 0}, "dt must be positive"),
        ({"rtol": 1e-20}, "rtol must lie"),
        ({"duration": 1e13, "dt": 0.1}, "too large.*Raise dt"),
        ({"over": {"b1": []}}, "empty"),
        ({"over": {}}, "one or more names"),
        ({"over": {"b_1": [1]}}, "Did you mean 'b1'"),
        ({"over": {"b1": [1, np.nan]}}, "NaN or infinity at position 1"),
        ({"over": {"b1": ["2"]}}, "list of numbers"),
        ({"over": dict.fromkeys(["b1", "b2", "d1"], np.ones(10**5))}, "too large"),
        ({"threads": 0}, "threads must be a whole number"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fc.simulate(chain, **options)


@pytest.mark.parametrize("w", [1e-3, 1, 1e3])
def test_default_times_follow_the_model(w):
    turns = fc.simulate(circle.with_params(w=w)).t[-1] * w / (2 * np.pi)
    assert 15 < turns < 25


def test_a_short_run_of_a_slow_model_needs_no_long_trials(monkeypatch):
    """y takes 1e5 time units to settle, which cannot matter to the sampling of ten."""
    model = fc.Model({"x": "1 - x", "y": "1e-5*(1 - y)"}, start={"x": 0, "y": 0})
    spans, trial = [], _times._trial
    monkeypatch.setattr(_times, "_trial", lambda *both: spans.append(both[1]) or trial(*both))
    assert fc.simulate(model, 10).sizes["t"] == 1001
    assert max(spans) == 400
    assert _times.timescale(model) == 1e5


def test_a_short_run_still_resolves_a_fast_oscillation():
    model = fc.Model({"x": "-y", "y": "x", "z": "0.01*(1 - z)"}, start={"x": 1, "y": 0, "z": 0})
    assert fc.simulate(model, 100).t[1] < 2 * np.pi / 150
