import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from systems import chain, chain_rates, circle, driven, runaway

import foodchain_utils as fc


def distinct(maxima):
    return 1 + (np.diff(np.sort(maxima.dropna("event"))) > 1e-3).sum()


def test_one_two_and_four_maxima():
    diagram = fc.orbit_diagram(chain, "z", over={"b1": [2, 2.2, 2.3, 2.385]})
    assert [distinct(maxima) for maxima in diagram.maxima] == [1, 1, 2, 4]
    assert diagram.maxima[0, 0] == pytest.approx(13.75)  # at rest
    at = diagram.maxima.sel(b1=2.3)
    assert [at.min(), at.max()] == pytest.approx([12.566, 12.619], abs=5e-4)


def test_maxima_are_located_exactly():
    diagram = fc.orbit_diagram(circle, "y", transient=3, duration=20)
    np.testing.assert_allclose(diagram.maxima, 1, rtol=1e-9)
    np.testing.assert_allclose(diagram.times, np.pi / 2 + 2 * np.pi * np.arange(1, 4), atol=1e-8)


def test_maxima_agree_with_scipy_events():
    def slope(t, state):
        return chain_rates(t, state)[2]

    slope.direction = -1
    options = {"rtol": 1e-12, "atol": 0, "max_step": 0.3, "method": "DOP853", "events": slope}
    other = solve_ivp(chain_rates, (0, 600), [0.75, 0.15, 9], **options)
    diagram = fc.orbit_diagram(chain, "z", transient=0, duration=600)
    np.testing.assert_allclose(diagram.maxima, other.y_events[0][:, 2], rtol=1e-8)


def test_following_shows_hysteresis():
    switch = fc.Model({"x": "p + x - x^3"}, {"p": 0, "q": 0}, {"x": 0.1})
    sweep = np.linspace(-1, 1, 11)
    for values, branch in ((sweep, -1), (sweep[::-1], 1)):
        over = {"q": [0, 1], "p": values}
        diagram = fc.orbit_diagram(switch, "x", over=over, follow=True, transient=60, duration=9)
        np.testing.assert_allclose(diagram.final.sel(p=0), branch)
        np.testing.assert_allclose(diagram.final**3 - diagram.final - diagram.p, 0, atol=1e-8)


def test_a_sweep_survives_a_failure():
    with pytest.warns(RuntimeWarning, match="failed"):
        diagram = fc.orbit_diagram(
            runaway, "x", over={"a": [-1, 9, -1]}, follow=True, transient=0, duration=1
        )
    assert list(diagram.status) == ["ok", "blow-up", "ok"]
    np.testing.assert_allclose(diagram.final[:, 0], [1 / 2, np.nan, 1 / 3])


@pytest.mark.parametrize(("direction", "signs"), [(-1, [-1, -1]), (1, [1, 1]), (0, [1, -1, 1, -1])])
def test_crossings_and_their_direction(direction, signs):
    section = fc.poincare(circle, {"y": 0.6}, direction=direction, transient=0, duration=12)
    np.testing.assert_allclose(section.x, 0.8 * np.array(signs), rtol=1e-9)
    np.testing.assert_allclose(np.sin(section.t), 0.6, rtol=1e-9)


def test_a_grazing_pair_within_one_step_is_found():
    section = fc.poincare(circle, {"y": 0.9998}, direction=0, transient=0, duration=200 * np.pi)
    assert section.sizes["crossing"] == 200


def test_a_plane_that_is_never_met():
    assert fc.poincare(circle, {"y": 2}, duration=50).sizes["crossing"] == 0


def test_the_section_in_the_handle():
    section = fc.poincare(chain, {"z": 9.5}, duration=3e5)
    assert [section.x.min(), section.x.max()] == pytest.approx([0.93790, 0.96921], abs=1e-4)
    assert np.polyfit(section.x, section.y, 1) == pytest.approx([-0.72823, 0.72794], abs=1e-3)


def test_stroboscopic_samples():
    section = fc.poincare(driven, transient=1, duration=20)
    np.testing.assert_allclose(section.t, 2 * np.pi * np.arange(1, 4))
    np.testing.assert_allclose(section.x, 0.5 + 2.5 * np.exp(-section.t), rtol=1e-9)
    np.testing.assert_allclose(fc.orbit_diagram(driven, "x", stroboscopic=True).maxima, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fc.poincare(chain), "needs a forced model"),
        (lambda: fc.poincare(chain, {"x": 1, "y": 1}), "one variable"),
        (lambda: fc.poincare(chain, {"z": 9}, direction=2), "direction"),
        (lambda: fc.orbit_diagram(chain, "Z"), "Did you mean 'z'"),
        (lambda: fc.orbit_diagram(chain, "z", over={"x": [1, 2]}, follow=True), "sets the starts"),
        (lambda: fc.orbit_diagram(chain, "z", duration=1e14, max_steps=1e20), "too large"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_sweeps_side_by_side_are_those_made_one_at_a_time():
    rows = np.linspace([2.2, 3.2, 2.5], [3.2, 2.2, 6], 300).T
    short = {"follow": True, "transient": 100, "duration": 200}
    over = {"b1": xr.DataArray(rows, dims=("sweep", "step"))}
    together = fc.orbit_diagram(chain, "z", over=over, threads=1, **short)
    for row, final in zip(rows, together.final, strict=True):
        alone = fc.orbit_diagram(chain, "z", over={"b1": row}, **short)
        np.testing.assert_array_equal(final, alone.final)
