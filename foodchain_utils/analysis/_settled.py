"""Finish the orbits that plainly settle, on an equilibrium or a short cycle.

They need no tangent vector, which would double the cost. Only smooth flows are looked at, free or
with seasons, and anything short of certain is left to the full rules.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..engine import Floats, Plan, Record, evaluate
from ..model import Model
from ._blocks import Block, Columns, outcome
from ._regimes import Trends, Verdict, columns_of, trends_of
from ._roles import Flags, Roles, Rows, frequencies_of
from ._sections import by_orbit, events_of, strobed
from ._times import whole_periods
from ._zero_one import SHORTEST, k_of

#: After the transient, an orbit that closes in gets up to this many looks. They share the duration.
_LOOKS = 5
_LONGEST_PERIOD = 8
#: An orbit closes in if its events repeat within this share of their size, and then within half
#: as much at each look as at the one before.
_NEAR = 0.01
#: In the tolerances of the full rules: a cycle's events agree within the first, and the different
#: events within one cycle lie further apart than the second.
_SAME, _DIFFERENT = 0.03, 100.0
#: The logarithm of a free, stable cycle's largest multiplier is smaller in size than this.
_NEUTRAL = 1e-3
#: With forcing it is more negative than that; but below this it would be lost in the lap's error.
_STEEPEST = -7.0
#: While an equilibrium is watched, its slowest perturbation shrinks by more than exp(_DAMPED).
_DAMPED = 5.0


def can_settle(model: Model, roles: Roles) -> bool:
    if roles.discrete or model._pieces.switches or not all(roles.judged):
        return False
    seasonal = model.period is not None and frequencies_of(model) is not None
    return (seasonal or not (roles.forced or roles.period)) and min(roles.turns) == np.inf


@dataclass(frozen=True)
class Settler:
    """Moves on the `states` and `peak` of a block's orbits, and tells `finish` of settled ones."""

    block: Block
    roles: Roles
    common: Plan  # the accuracy, and the variable to watch
    periods: Floats  # (orbit) of the forcing; infinite if there is none
    states: Floats  # (orbit, n)
    peak: Floats  # (orbit, n) the largest size so far
    #: Takes rows, which of them are done, their columns of `classify`, and their states at events.
    finish: Callable[[Rows, Flags, Columns, list[Floats]], None]

    def run(self, rows: Rows, times: Floats, share: tuple[float, float]) -> tuple[Flags, Floats]:
        """Run through each transient in `times`, and on through its duration while it closes in.

        Returns which of `rows` did not settle, and the time at which each now stands.
        """
        transient, window = whole_periods(self.periods[rows], (times / [1, _LOOKS]).T)
        unsettled, reached = np.ones(len(rows), bool), np.zeros(len(rows))
        going, near = np.arange(len(rows)), np.full(len(rows), _NEAR)
        parts = np.linspace(*share, _LOOKS + 2).tolist()
        for look in range(1 + _LOOKS):
            own, begin, stop = rows[going], reached[going], (transient + look * window)[going]
            stage = self._stage(own, begin, begin if look else stop / 2, stop)
            part = parts[look], parts[look + 1]
            record = self.block.integrate(stage, self.states, own, part, keeps_events=False)
            # What goes wrong is left for the full run to meet again, and to report.
            sound = (record.status == 0) & ~record.underflow.any(axis=1)
            moved, sizes = own[sound], np.maximum(-record.low, record.high).max(axis=1)
            self.states[moved], reached[going[sound]] = record.final[sound], stop[sound]
            self.peak[moved] = np.fmax(self.peak[moved], sizes[sound])

            starts, latest = self.block.starts[own], _latest_first(record, stage)
            trends = trends_of(record, starts, self.peak[own], self.roles, stage.rtol)
            settled = self._look(stage, own, record, trends, latest, sound)
            unsettled[going[settled]] = False
            gap = np.fmin.reduce(_mismatches(latest[..., 1:] / (sizes[:, None] + 1e-300)))
            closing = (gap < near) | trends.fading | (np.isnan(gap) & (look == 0))
            on = sound & closing & ~settled & ~trends.extinct.any(axis=1)
            going, near = going[on], np.fmin(gap / 2, _NEAR)[on]
            if not len(going):
                break
        return unsettled, reached

    def _stage(self, rows: Rows, begin: Floats, after: Floats, stop: Floats) -> Plan:
        marks = np.linspace(after, stop, 5, axis=1)
        plan = replace(self.common, marks=marks, begin=begin, after=after)
        return strobed(self.periods[rows], plan) if self.roles.period else plan

    def _look(
        self, stage: Plan, rows: Rows, record: Record, trends: Trends, latest: Floats, sound: Flags
    ) -> Flags:
        """Finish those of the `sound` orbits that `record` shows to have settled, and flag them."""
        watched, times, events = stage.marks[:, -1] - stage.after, latest[..., 0], latest[..., 1:]
        sound = sound & ~(trends.drifting | trends.extinct).any(axis=1)
        # The end of the transient may lie in the first half. It must not count in the extremes.
        late = record._replace(low=record.low[:, -3:], high=record.high[:, -3:])
        late_span = late.high[:, 1:].max(axis=1) - late.low[:, 1:].min(axis=1)
        sound &= (trends.span <= 1.05 * late_span + trends.tolerance).all(axis=1)
        moving, exponent = trends.moving.any(axis=1), np.full(len(rows), np.nan)

        resting = sound & ~moving & (trends.span < trends.tolerance).all(axis=1)
        resting &= not self.roles.forced
        if resting.any():
            still = rows[resting]
            jacobians = evaluate(self.block.model, self.states[still], self.block.params[still])[1]
            exponent[resting] = self._leading(still, jacobians, np.real)
            resting &= exponent * watched < -_DAMPED

        period = _periods(events / trends.tolerance[:, None]) * (sound & moving)
        cycle_time, cycling = times[:, 0] - times[np.arange(len(rows)), period], period > 0
        if cycling.any():
            laps = self._monodromies(rows[cycling], cycle_time[cycling])
            largest = self._leading(rows[cycling], laps, np.abs)
            exponent[cycling] = np.log(largest + 1e-300) / cycle_time[cycling]
            low, high = (_STEEPEST, -_NEUTRAL) if self.roles.period else (-_NEUTRAL, _NEUTRAL)
            cycling &= (low < exponent * cycle_time) & (exponent * cycle_time < high)

        verdicts = [Verdict("equilibrium", k=0.0)] * len(rows)
        repeated = [events[0, :0]] * len(rows)
        for i in np.flatnonzero(cycling):
            verdicts[i] = Verdict("cycle", period[i], cycle_time[i], 0.0)
            # The rest of the run is known: the same events, over and over.
            count = max(int(self.block.times[rows[i], 1] / cycle_time[i]) * period[i], 4 * SHORTEST)
            repeated[i] = events[i, np.arange(count)[::-1] % period[i]]
        columns = outcome(record) | columns_of(verdicts, late, watched)
        tested = np.flatnonzero(cycling & (period > 1))
        series = [repeated[i][:, self.common.watch] for i in tested]
        columns["k"][tested] = k_of(series, trends.tolerance[tested, self.common.watch])
        free = cycling & (not self.roles.period)  # its true exponent is zero
        columns["exponent"], columns["stderr"] = exponent, np.where(free, np.abs(exponent), 0)
        columns["extinct"] = np.zeros(trends.extinct.shape, bool)
        settled: Flags = resting | cycling
        self.finish(rows, settled, columns, repeated)
        return settled

    def _monodromies(self, rows: Rows, cycle_time: Floats) -> Floats:
        """For each orbit, the matrix by which one more lap multiplies a perturbation."""
        n = self.states.shape[1]
        lap = replace(self.common, marks=cycle_time[:, None], orthonormal=False, watch=-1)
        starts = np.hstack([self.states[rows], np.tile(np.eye(n).ravel(), (len(rows), 1))])
        own = replace(self.block, params=self.block.params[rows], report=None)
        record = own.integrate(lap, starts)
        return np.where(record.status[:, None], np.nan, record.final[:, n:]).reshape(-1, n, n)

    def _leading(self, rows: Rows, matrices: Floats, measure: Callable[..., Floats]) -> Floats:
        """The largest `measure` of each matrix's eigenvalues, among the species present."""
        present, leading = self.roles.present(self.block.starts[rows]), np.full(len(rows), np.nan)
        usable = np.isfinite(matrices).all(axis=(1, 2)) & present.any(axis=1)
        for species in np.unique(present[usable], axis=0):
            alike = usable & (present == species).all(axis=1)
            among = matrices[np.ix_(alike, species, species)]
            leading[alike] = measure(np.linalg.eigvals(among)).max(axis=1)
        # LAPACK's last bits can depend on where a matrix lies in memory, and so on its neighbours.
        fraction, power = np.frexp(leading)
        rounded: Floats = np.ldexp(fraction.round(10), power)
        return rounded


def _latest_first(record: Record, plan: Plan) -> Floats:
    """The time and state at each orbit's last events, counted backwards, padded with NaN."""
    if plan.watch < 0:
        strobes = np.dstack(events_of(record, plan))
        taken = ~np.isnan(strobes[..., 0])
        events, counts = strobes[taken], taken.sum(axis=1)
    else:
        events, counts = by_orbit(record)
    back = np.arange(3 * _LONGEST_PERIOD)
    known = back < counts[:, None]
    table = np.full((*known.shape, events.shape[1]), np.nan)
    table[known] = events[(np.cumsum(counts)[:, None] - 1 - back)[known]]
    return table


def _mismatches(events: Floats) -> Floats:
    """(lag - 1, orbit): how far the last events are from repeating; NaN if they are too few."""
    gaps = []
    for lag in range(1, _LONGEST_PERIOD + 1):
        count = max(2 * lag, 8)
        gaps.append(np.abs(events[:, :count] - events[:, lag : lag + count]).max(axis=(1, 2)))
    return np.array(gaps)


def _periods(events: Floats) -> Rows:
    """The number of events, given in tolerances, after which each orbit surely repeats; or 0."""
    period, open_ = np.zeros(len(events), np.intp), np.ones(len(events), bool)
    for lag, mismatch in enumerate(_mismatches(events), start=1):
        period[open_ & (mismatch < _SAME)] = lag
        open_ &= mismatch > _DIFFERENT
    return period
