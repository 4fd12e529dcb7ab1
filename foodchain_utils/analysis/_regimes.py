"""The rules that name what finished runs did. docs/methods.md gives the reasons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine import TINY, Floats, Record
from ._blocks import Columns
from ._reasons import Doubt
from ._roles import Flags, Roles
from ._zero_one import SHORTEST, k_of

REGIMES = ("equilibrium", "cycle", "torus", "chaos", "extinction", "escape", "undecided")
LONGEST_PERIOD = 256
#: Two events repeat if they differ by less than this share of each variable's range.
REPEAT = 1e-4
#: A cycle's tangent vector grows by a bounded factor. Chaos must exceed exp(_STRETCH).
_STRETCH = 15.0
_FEWEST_EVENTS = 16
#: A chaotic run with fewer events is continued: its K would be too rough.
_EVENTS_WANTED = 150
#: Stands for a K that is still to be computed.
_UNTESTED = np.inf


class Verdict(NamedTuple):
    regime: str = "undecided"
    period: int = 0
    cycle_time: float = np.nan
    k: float = np.nan
    doubt: Doubt = Doubt.NONE
    suspect: int = 0  # the variable that the doubt is about


class Trends(NamedTuple):
    """What the extremes of a block's runs show. The axes are (orbit, variable), or (orbit)."""

    judged: Flags
    span: Floats  # the range; at most one turn for an angle
    swings: Floats  # (orbit, quarter, variable) the range in each quarter of the run
    tolerance: Floats  # events closer than this are the same
    winding: Flags  # an angle that goes all the way round
    moving: Flags
    drifting: Flags
    extinct: Flags
    escaping: Flags  # (orbit)
    fading: Flags  # (orbit) every swing still shrinks
    resting: Flags  # (orbit) nothing moves, or the swings shrink at a rate that ends in rest
    planar: Flags  # (orbit) two variables and no forcing, which allow only rest and cycles
    stranded: Flags  # (orbit) round-off may have put it on a fixed point that repels


@dataclass(frozen=True)
class Run:
    """One orbit after its transient."""

    times: Floats  # (event)
    events: Floats  # (event, n) the state at each maximum, forcing period or step
    growth: Floats  # (block) the tangent vector's log stretch
    trends: Trends  # this orbit's row
    roles: Roles
    watch: int


def trends_of(record: Record, starts: Floats, peak: Floats, roles: Roles, rtol: float) -> Trends:
    """`peak` is each variable's largest size so far, the transient included."""
    count, n = starts.shape
    low, high = record.low[:, 1:], record.high[:, 1:]
    floor = low.reshape(count, 4, -1, n).min(axis=2)  # in each quarter of the run
    ceiling = high.reshape(count, 4, -1, n).max(axis=2)
    sizes, swings = np.maximum(-floor, ceiling), ceiling - floor
    span, last_size = ceiling.max(axis=1) - floor.min(axis=1), np.maximum(-low, high)[:, -1]

    # How much each variable may jitter from integration error alone.
    living = np.isin(np.arange(n), [i for group in roles.groups for i in group])
    noise = 100 * rtol * np.where(living, last_size, np.maximum(sizes.max(axis=1), 1e-3 * peak))
    # Jitter stays in one place. Steady creeping is real even if it is far smaller.
    creeping = (np.abs(swings / (span[:, None] + 1e-300) - 0.25) < 0.02).all(axis=1)
    moving = (high[:, -1] - low[:, -1] > noise) | (creeping & (span > noise / 1000))
    # A counter is judged only if it swings to and fro while all else rests.
    still = ~(moving & roles.judged).any(axis=1, keepdims=True)
    judged = np.array(roles.judged) | (still & (span < 1.5 * swings[:, -1]))
    moving &= judged
    winding = span > roles.turns
    span = np.minimum(span, roles.turns)

    change = np.diff(np.log(np.maximum(sizes, 1e-300)), axis=1)
    rising = (change > 0.4).all(axis=1) & judged & ~winding
    falling = (change < -0.4).all(axis=1)
    unslowed = np.abs(change[:, -1]) > np.abs(change[:, 0]) / 2
    left = sizes[:, -1] / np.maximum(np.maximum(sizes[:, 0], np.abs(starts)), 1e-300)
    vanishing = (falling & unslowed & (left < 1e-6)) | (_steady(change, -0.1) & (left < 1e-3))
    final = record.final[:, :n]
    vanishing |= np.where(record.status[:, None] == 0, last_size < 1e10 * TINY, final == 0)
    extinct = np.zeros_like(vanishing)
    for group in map(list, roles.groups):
        extinct[:, group] = vanishing[:, group].all(axis=1, keepdims=True)
    largest = np.abs(starts).max(axis=1, keepdims=True)
    huge = sizes[:, -1] > 1e6 * np.where(largest > 0, largest, 1)

    shrinking = np.diff(np.log(swings + 1e-300), axis=1)
    growth = record.growth[:, 1:, :1].sum(axis=(1, 2))  # 0 without a tangent vector
    # A counter keeps whatever perturbation it has gathered, which hides any contraction.
    hidden = (growth < 1) & (not all(roles.judged))
    damped = (_steady(shrinking, -0.5) | ~moving).all(axis=1) & (hidden | (growth < 0))
    planar = ((judged & (span > 0)).sum(axis=1) <= 2) & (winding.sum(axis=1) < 2)
    planar &= not (roles.forced or roles.period or roles.discrete)
    stranded = (
        roles.straight & (growth > _STRETCH) & ~span.any(axis=1) & (final != starts).any(axis=1)
    )
    return Trends(
        judged=judged,
        span=span,
        swings=swings,
        tolerance=REPEAT * span + noise + 1e-300,
        winding=winding,
        moving=moving,
        drifting=rising | (falling & moving & ~winding),
        extinct=extinct & roles.present(starts),
        escaping=(rising & unslowed & huge).any(axis=1),
        fading=((shrinking < -0.03).all(axis=1) | ~moving).all(axis=1),
        resting=damped | ~moving.any(axis=1),
        planar=planar,
        stranded=stranded,
    )


def _steady(change: Floats, limit: float) -> Flags:
    """Whether a logarithm falls by more than `limit` each quarter, at a nearly constant rate."""
    result: Flags = change.max(axis=1) < np.minimum(limit, 0.8 * change.min(axis=1))
    return result


def judge(runs: Sequence[Run], last_try: bool) -> list[Verdict | None]:
    """A verdict for each run, or None if it should be continued."""
    verdicts = [_judge(run, last_try) for run in runs]
    # The 0-1 test is much faster on many series at once, so it comes last.
    tested = {
        i: verdict for i, verdict in enumerate(verdicts) if verdict and verdict.k == _UNTESTED
    }
    series = [_wrapped(runs[i])[:, runs[i].watch] for i in tested]
    resolutions = np.array([runs[i].trends.tolerance[runs[i].watch] for i in tested])
    for (i, verdict), k in zip(tested.items(), k_of(series, resolutions), strict=True):
        if verdict.regime == "torus" and k >= 0.5:
            verdict = _undecided(runs[i], _period_of(runs[i])[1])
        verdicts[i] = verdict._replace(k=k)
    return verdicts


def columns_of(verdicts: Sequence[Verdict], record: Record, duration: Floats) -> Columns:
    columns = dict(zip(Verdict._fields, map(np.array, zip(*verdicts, strict=True)), strict=True))
    return columns | {
        "regime": columns["regime"].astype(np.array(REGIMES).dtype),
        "minimum": record.low[:, 1:].min(axis=1),
        "maximum": record.high[:, 1:].max(axis=1),
        "observed": duration,
    }


def _judge(run: Run, last_try: bool) -> Verdict | None:
    trends, count = run.trends, len(run.times)
    if trends.escaping:  # or a rare species on its way up, which a longer run would show
        return Verdict("escape") if last_try else None
    if trends.stranded:
        return Verdict(doubt=Doubt.ROUNDED)
    if trends.extinct.any():
        return Verdict("extinction")
    if (trends.resting or trends.fading) and _nears_forced_cycle(run):
        return Verdict("cycle", 1, run.times[-1] - run.times[-2], 0.0) if last_try else None
    if trends.resting:
        return Verdict("equilibrium", k=0.0)
    steady = not (trends.fading or trends.drifting.any())
    period, settled = _period_of(run) if steady else (0, False)
    chaotic = settled and not period and _is_chaotic(run)
    decided = chaotic or (period and settled)
    wanted = 0 if period == 1 else 2 * SHORTEST if period else _EVENTS_WANTED
    if not (last_try or (decided and count >= wanted)):
        return None
    k = _UNTESTED if count >= 2 * SHORTEST else np.nan
    if period == 1 and settled:
        k = 0.0  # equal events are regular, however few
    if period == 1 and run.roles.discrete and not run.roles.period:
        if not _drifting(run).any():  # steps that are small beside the range may yet add up
            return Verdict("equilibrium", k=0.0)
    elif period:
        return Verdict("cycle", period, run.times[-1] - run.times[-1 - period], k)
    if chaotic:
        return Verdict("chaos", k=k)
    if steady and _is_quasiperiodic(run):
        return Verdict("torus", k=k)
    return _undecided(run, settled)._replace(k=k)


def _undecided(run: Run, settled: bool) -> Verdict:
    if (drifting := _drifting(run)).any():
        return Verdict(doubt=Doubt.DRIFTING, suspect=int(drifting.argmax()))
    return Verdict(doubt=_doubt(run, settled), suspect=run.watch)


def _nears_forced_cycle(run: Run) -> bool:
    """Whether the samples close in on one value, while the swing between them lasts."""
    trends = run.trends
    if not (run.roles.forced and run.roles.period and len(run.events) >= _FEWEST_EVENTS):
        return False
    sampled = np.array([np.ptp(part, axis=0) for part in np.array_split(run.events, 4)])
    closing = (sampled[1:] < np.maximum(0.7 * sampled[:-1], trends.tolerance))[:, trends.moving]
    ripples = (trends.swings - sampled)[1:]
    lasting = ripples.min(axis=0) > np.maximum(0.6 * ripples.max(axis=0), trends.tolerance)
    return bool(closing.all() and lasting[trends.moving].any())


def _wrapped(run: Run) -> Floats:
    """The events, with each winding angle measured from its last value, within half a turn."""
    events, winding = run.events.copy(), run.trends.winding
    if winding.any():
        turn = run.trends.span[winding]
        events[:, winding] = (events - events[-1:] + run.trends.span / 2)[:, winding] % turn
    return events


def _period_of(run: Run) -> tuple[int, bool]:
    """The number of events after which the orbit repeats, or 0, and whether that has settled."""
    events = (_wrapped(run) / run.trends.tolerance)[:, run.trends.judged]
    quarter = len(events) // 4
    longest = min(LONGEST_PERIOD, quarter // 2)
    if longest < 1:
        return 0, False

    def mismatch(lag: int) -> Floats:
        """In each of the last three quarters, in tolerances."""
        gaps = np.abs(events[-3 * quarter :] - events[-3 * quarter - lag : -lag])
        result: Floats = gaps.reshape(3, -1).max(axis=1)
        return result

    near = np.abs(events[-2 : -2 - longest : -1] - events[-1]).max(axis=1) < 1
    for period in map(int, 1 + np.flatnonzero(near)):
        first, _, last = mismatch(period)
        if last >= 1:
            continue
        settled = last < max(0.1, first) and first < 100 and run.growth.sum() < _STRETCH / 2
        # Beside a doubling, a slowly dying wobble passes for a longer period. Extrapolate it
        # by Aitken's rule, which removes a third of a wobble exactly at the doubling.
        for shorter in (lag for lag in range(1, period) if period % lag == 0):
            a, b, c = mismatch(shorter)
            if c < 0.995 * b and b < a:
                settled = False
                if (b - c) ** 2 > c / 4 * (a - 2 * b + c):
                    return shorter, False
        return period, bool(settled)
    # A repeat in the last few events alone may be a cycle just reached: not yet a verdict.
    for lag in 1 + np.flatnonzero(near):
        late, gaps = events[-2 * lag :], np.abs(events[-2 * lag :] - events[-3 * lag : -lag])
        # A map's iterates in a deep trough are all near zero, and yet do not repeat.
        if gaps.max() < 1 and not (run.roles.discrete and (gaps > 0.1 * np.abs(late)).any()):
            return 0, False
    return 0, True


def _is_chaotic(run: Run) -> bool:
    total, halves = run.growth.sum(), run.growth.reshape(2, -1).sum(axis=1)
    if len(run.events) < _FEWEST_EVENTS or total <= _STRETCH or run.trends.planar:
        return False
    error = run.growth.std(ddof=1) * np.sqrt(len(run.growth))
    return bool(total > 3 * error and halves.min() > _STRETCH / 3)


def _is_quasiperiodic(run: Run) -> bool:
    """No growth or decay, and events that fill a curve without gaps and without drift."""
    total = run.growth.sum()
    # Forcing by two frequencies makes the torus itself, and perturbations may shrink onto it.
    neutral = total <= _STRETCH and (total >= -_STRETCH or run.roles.beating)
    if len(run.events) < 8 * _FEWEST_EVENTS or not neutral or run.trends.planar:
        return False
    events = _wrapped(run)
    shares = np.ptp(events, axis=0) / (run.trends.span + 1e-300)
    values = events[:, np.where(run.trends.moving, shares, 0).argmax()]
    # A map may visit several loops in turn.
    loops = range(1, len(values) // (4 * _FEWEST_EVENTS) if run.roles.discrete else 2)
    return any(_fills_a_range(values[::count]) for count in loops[:64])


def _fills_a_range(values: Floats) -> bool:
    span = np.ptp(values)
    spans = [np.ptp(part) for part in np.array_split(values, 4)]
    return bool(np.diff(np.sort(values)).max() < 0.1 * span and min(spans) > 0.98 * span)


def _drifting(run: Run) -> Flags:
    """The variables that changed fast, or always the same way."""
    steps, trends = np.diff(run.events, axis=0), run.trends
    if not len(run.events):  # the watched variable never peaked
        one_way = np.arange(len(trends.span)) == run.watch
    elif trends.fading or len(run.events) < _FEWEST_EVENTS:
        return trends.drifting & ~trends.fading
    else:
        one_way = (steps > 0).all(axis=0) | (steps < 0).all(axis=0)
    result: Flags = trends.drifting | (one_way & trends.moving & ~trends.winding)
    return result


def _doubt(run: Run, settled: bool) -> Doubt:
    """Why no rule applied. `settled` is false if the last few events repeat."""
    if len(run.events) < _FEWEST_EVENTS:
        return Doubt.FEW_PERIODS if run.roles.period else Doubt.FEW_MAXIMA
    if run.trends.fading:
        return Doubt.FADING
    if not settled:
        return Doubt.JUST_REPEATING
    if run.trends.planar:
        return Doubt.PLANAR
    if abs(run.growth.sum()) < _STRETCH / 2:
        return Doubt.NEUTRAL
    return Doubt.STRETCHING if run.growth.sum() > 0 else Doubt.CONTRACTING
