"""Default durations that suit a model."""

import math
import os
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._checks import positive
from ..engine import Floats, Plan, evaluate, integrate
from ..model import Model
from ._checkpoint import earlier_times
from ._forcing import last_switch
from ._grid import Grid
from ._roles import forcing_period, roles_in

#: A trial run notes each variable's extremes in this many equal bins.
_BINS = 2048
#: A peak counts if the variable rises to it, and falls from it, by this share of its range.
_PROMINENCE = 0.2
#: A default run of a stiff model is shortened towards this many steps, and a trial run stops there.
_STEPS = 1e7
#: It is never shortened to fewer time scales than this.
_FEWEST_SCALES = 16
#: The stepper is stable while a step spans at most this many of the fastest time constant.
_STABLE = 6.0
#: A map's time scale, in steps or forcing periods.
_MAP_SCALE = 10.0


class _Pace(NamedTuple):
    scale: float
    steps: float = 0.0  # that stiffness demands in one time scale


def window(
    model: Model,
    transient: float | None,
    duration: float | None,
    defaults: tuple[float, float],
    checkpoint: str | os.PathLike[str] | None = None,
) -> tuple[float, float]:
    """The checked transient and duration; `defaults` are in units of the model's time scale."""
    if duration is not None:
        duration = interval(model, duration, "duration")
    if transient is not None:
        transient = interval(model, transient, "transient", or_zero=True)
    if transient is None or duration is None:
        # A checkpoint goes on with the time scale with which it was begun.
        name, multiple = (
            ("duration", defaults[1]) if duration is None else ("transient", defaults[0])
        )
        stored = earlier_times(checkpoint).get(name, 0) / (multiple or 1)
        scale = _given(model) or _as_measured(stored) or _affordable(model, defaults[1])
        transient = defaults[0] * scale if transient is None else transient
        duration = defaults[1] * scale if duration is None else duration
    if duration < 1e-12 * transient:
        raise ValueError(f"duration {duration:g} is lost in round-off beside the transient.")
    return transient, duration


def set_times(
    grid: Grid,
    transient: float | None,
    duration: float | None,
    defaults: tuple[float, float],
    rounded: bool = False,
) -> dict[str, Any]:
    """Give each point its `window`, in whole periods if `rounded`, and describe them for `attrs`.

    Defaults follow the point's own period, and begin after its last switch.
    """
    model, periods = grid.model, grid.model._periods(grid.params)
    grid.times[:] = window(model, transient, duration, defaults, grid.checkpoint)
    for i, given in enumerate((transient, duration)):
        if given is None and model.period and not model._timescale:
            grid.times[:, i] = defaults[i] * periods * (_MAP_SCALE if model.discrete else 1)
    if transient is None:
        grid.times[:, 0] += last_switch(model, grid.params)
    if rounded:
        grid.times[:] = whole_periods(periods[:, None], grid.times)
    ends = zip(grid.times.min(axis=0).tolist(), grid.times.max(axis=0).tolist(), strict=True)
    return {
        name: low if low == high else [low, high]
        for name, (low, high) in zip(("transient", "duration"), ends, strict=True)
    }


def interval(model: Model, value: float, what: str, *, or_zero: bool = False) -> float:
    value = positive(value, what, or_zero=or_zero)
    if model.discrete and value % 1:
        raise ValueError(f"{what} counts a map's steps, so it must be whole, not {value:g}.")
    return value


def default_dt(
    model: Model, transient: float, duration: float, checkpoint: str | os.PathLike[str] | None
) -> float:
    """The interval that gives 200 samples in a time scale, and at least 1000 in all."""
    if model.discrete:
        return 1.0
    stored = earlier_times(checkpoint).get("dt")
    if stored == duration / 1000 and not model.timescale:
        return duration / 1000
    horizon = 2 * (transient + duration)
    scale = model.timescale or (_rounded(200 * stored) if stored else _measure(model, horizon)[0])
    return duration / max(1000.0, float(np.ceil(200 * duration / scale)))


def whole_periods(periods: Floats, times: Floats) -> Floats:
    """`times`, rounded up to the next start of the forcing where the period is finite."""
    with np.errstate(invalid="ignore"):
        return np.where(periods < np.inf, np.abs(np.ceil(times / periods - 1e-9)) * periods, times)


def blocks(transient: Floats, duration: Floats, count: int) -> Floats:
    """Marks that close each transient and then each of `count` equal parts of its duration."""
    return transient[:, None] + np.linspace(0, duration, count + 1, axis=1)


def timescale(model: Model) -> float:
    return _given(model) or _measure(model).scale


def _given(model: Model) -> float | None:
    """The time scale, if it needs no measuring."""
    if model.discrete:
        return float(math.ceil(model._timescale or _MAP_SCALE * (model.period or 1)))
    return model.timescale


def _rounded(scale: float) -> float:
    return float(f"{scale:.1g}")


def _as_measured(scale: float) -> float | None:
    """`scale`, if it has the single digit of a measured one."""
    return _rounded(scale) if math.isclose(scale, _rounded(scale), rel_tol=1e-12) else None


def _affordable(model: Model, count: float) -> float:
    """The time scale, or less if `count` of them would take a stiff model too many steps."""
    scale, steps = _measure(model)
    if count * steps <= _STEPS or count < 2 * _FEWEST_SCALES:
        return scale
    return _rounded(scale * max(_STEPS / steps, _FEWEST_SCALES) / count)


def _measure(model: Model, horizon: float = math.inf) -> _Pace:
    """Make ever longer trial runs, until each variable has either oscillated or come to rest.

    The time scale is then the longest interval between peaks, or the time constant of settling.
    A trial that passes the `horizon` with only slow change is the last.
    """
    forcing, fastest = _first_pace(model)
    scale, speed, between, settling = 1 / fastest, 0.0, 0.0, 0.0
    for span in 400 / fastest * 4.0 ** np.arange(16):
        trial = _trial(model, span)
        if trial.failed_at is not None:
            # A default run of classify should get as far as a blow-up, but stay cheap.
            cheap = 1000 * _STABLE / (speed or fastest)
            scale = between or max(1 / fastest, min(trial.failed_at / 200, cheap))
            break
        speed, width = trial.speed, span / _BINS
        # A time of a few bins is blurred, and was better seen in the trial before.
        if trial.between > 4 or not between:
            between = trial.between * width
        if trial.settling > 4 or not settling:
            settling = trial.settling * width
        slow = span >= horizon and not between and settling > horizon / 8
        if trial.complete or slow or 0 < between < width / 4:
            # Beside an oscillation, slow settling matters only if a default run would not see it.
            scale = max(between, settling / 40) if between else max(settling, 1 / fastest)
            break
    scale = _rounded(max(scale, forcing))
    return _Pace(scale, scale * speed / _STABLE)


@lru_cache(maxsize=256)
def _first_pace(model: Model) -> tuple[float, float]:
    """The period of any forcing, or 0; and the fastest rate at the start."""
    forcing, speed = forcing_period(model) or 0.0, _speed(model, _row(model.start))
    return forcing, max(speed, math.tau / (forcing or math.inf)) or 1.0


def _row(values: Mapping[str, float]) -> Floats:
    return np.array([[*values.values()]])


def _speed(model: Model, states: Floats) -> float:
    """The size of the Jacobian's largest eigenvalue, averaged over these states."""
    jacobians = np.nan_to_num(evaluate(model, states, _row(model.params))[1], posinf=0, neginf=0)
    return float(np.abs(np.linalg.eigvals(jacobians)).max(axis=1).mean())


class _Trial(NamedTuple):
    """What a trial run showed, with times counted in bins."""

    between: float = 0.0  # the longest mean interval between a variable's peaks, if any oscillates
    settling: float = 0.0  # the longest time constant among the other variables
    complete: bool = False  # those others have all come to rest
    speed: float = 0.0
    failed_at: float | None = None


@lru_cache(maxsize=1024)
def _trial(model: Model, span: float) -> _Trial:
    start, params = _row(model.start), _row(model.params)
    marks = np.linspace(0, span, _BINS + 1)[1:]
    plan = Plan(marks, samples=marks[31::32], rtol=1e-9, max_steps=_STEPS)
    record = integrate(model, plan, start, params)
    if record.status[0]:
        return _Trial(failed_at=record.reached[0])
    (roles,), low, high = roles_in(model, start, params), record.low[0], record.high[0]
    kept = np.array(roles.judged) & (high.max(axis=0) - low.min(axis=0) < roles.turns)
    return _look(low[:, kept], high[:, kept])._replace(speed=_speed(model, record.samples[0]))


def _look(low: Floats, high: Floats) -> _Trial:
    between, settling, complete = 0.0, 0.0, True
    late, end = slice(_BINS // 4, None), slice(-_BINS // 4, None)
    for bottoms, tops in zip(low.T, high.T, strict=True):
        size = np.maximum(-bottoms, tops).max()
        # However rare it still is, a species that multiplies is not at rest.
        invading = bottoms[-1] > 2 * tops[_BINS // 2] > 0
        # Nor is a variable that creeps at a steady pace, as between a relaxation cycle's jumps.
        swing, last = (tops[part].max() - bottoms[part].min() for part in (late, end))
        creeping = max(swing / 4, 1e-12 * size) < last < swing / 2
        if invading or creeping or swing > 1e-6 * size:
            peaks = _peaks(bottoms[late], tops[late])
            if len(peaks) >= 4:
                between = max(between, (peaks[-1] - peaks[0]) / (len(peaks) - 1))
                continue
            complete = False
        distance = np.maximum(tops - bottoms[-1], tops[-1] - bottoms)
        far = np.flatnonzero(distance > max(0.01 * distance.max(), 1e-6 * size))
        settling = max(settling, (far.max(initial=-1) + 1) / math.log(100))
    return _Trial(between, settling, complete)


def _peaks(bottoms: Floats, tops: Floats) -> list[int]:
    """The bins in which a variable falls from a prominent peak."""
    step = _PROMINENCE * (tops.max() - bottoms.min())
    peaks, lowest, highest = [], math.inf, None
    for i, (bottom, top) in enumerate(zip(bottoms.tolist(), tops.tolist(), strict=True)):
        if highest is None:  # on the way down
            highest = top if top > lowest + step else None
            lowest = min(lowest, bottom)
        elif bottom < highest - step:
            peaks.append(i)
            lowest, highest = bottom, None
        else:
            highest = max(highest, top)
    return peaks
