"""Finish the orbits that plainly settle, on an equilibrium or a short cycle.

They need no tangent vector, which would double the cost. Only free-running flows are looked at,
and anything short of certain is left to the full rules.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..engine import Floats, Plan, Record, evaluate
from ..model import Model
from ._blocks import Block, Columns, outcome
from ._regimes import Trends, Verdict, columns_of, trends_of
from ._roles import Flags, Roles, Rows
from ._sections import by_orbit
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
#: The logarithm of a stable cycle's largest multiplier is smaller in size than this.
_NEUTRAL = 1e-3
#: While an equilibrium is watched, its slowest perturbation shrinks by more than exp(_DAMPED).
_DAMPED = 5.0


def can_settle(model: Model, roles: Roles) -> bool:
    driven = roles.forced or roles.period or roles.discrete or model._pieces.switches
    return not driven and all(roles.judged) and min(roles.turns) == np.inf


@dataclass(frozen=True)
class Settler:
    """Moves on the `states` and `peak` of a block's orbits, and tells `finish` of settled ones."""

    block: Block
    roles: Roles
    states: Floats  # (orbit, n)
    peak: Floats  # (orbit, n) the largest size so far
    #: Takes rows, which of them are done, their columns of `classify`, and their states at events.
    finish: Callable[[Rows, Flags, Columns, list[Floats]], None]

    def run(self, plan: Plan, rows: Rows, share: tuple[float, float]) -> tuple[Rows, Floats]:
        """Run through `plan`'s transient, and on while orbits close in. All have the same marks.

        Returns the rows that did not settle, and the time at which each now stands.
        """
        transient, end = plan.marks[0, [0, -1]]
        stops = np.linspace(transient, end, _LOOKS + 1)
        unsettled, reached = np.ones(len(rows), bool), np.zeros(len(rows))
        going, near = np.arange(len(rows)), np.full(len(rows), _NEAR)
        for begin, stop in zip((0.0, *stops), stops, strict=False):
            after = begin or transient / 2
            stage = replace(plan, marks=np.linspace(after, stop, 5), begin=begin, after=after)
            part = tuple(np.interp([begin, stop], [0, end], share))
            record = self.block.integrate(stage, self.states, rows[going], part, keeps_events=False)
            # What goes wrong is left for the full run to meet again, and to report.
            sound = (record.status == 0) & ~record.underflow.any(axis=1)
            moved, sizes = rows[going[sound]], np.maximum(-record.low, record.high).max(axis=1)
            self.states[moved], reached[going[sound]] = record.final[sound], stop
            self.peak[moved] = np.fmax(self.peak[moved], sizes[sound])

            starts, peak = self.block.starts[rows[going]], self.peak[rows[going]]
            trends = trends_of(record, starts, peak, self.roles, plan.rtol)
            times, events = _latest_first(record)
            settled = self._look(stage, rows[going], record, trends, times, events, sound)
            unsettled[going[settled]] = False
            gap = np.fmin.reduce(_mismatches(events / (sizes[:, None] + 1e-300)))
            closing = (gap < near) | trends.fading | (np.isnan(gap) & (begin == 0))
            on = sound & closing & ~settled & ~trends.extinct.any(axis=1)
            going, near = going[on], np.fmin(gap / 2, _NEAR)[on]
            if not len(going):
                break
        return rows[unsettled], reached[unsettled]

    def _look(
        self,
        stage: Plan,
        rows: Rows,
        record: Record,
        trends: Trends,
        times: Floats,
        events: Floats,
        sound: Flags,
    ) -> Flags:
        """Finish those of the `sound` orbits that `record` shows to have settled, and flag them."""
        watched = stage.marks[-1] - stage.after
        sound = sound & ~(trends.drifting | trends.extinct).any(axis=1)
        # The end of the transient may lie in the first half. It must not count in the extremes.
        late = record._replace(low=record.low[:, -3:], high=record.high[:, -3:])
        late_span = late.high[:, 1:].max(axis=1) - late.low[:, 1:].min(axis=1)
        sound &= (trends.span <= 1.05 * late_span + trends.tolerance).all(axis=1)
        moving, exponent = trends.moving.any(axis=1), np.full(len(rows), np.nan)

        resting = sound & ~moving & (trends.span < trends.tolerance).all(axis=1)
        if resting.any():
            still = rows[resting]
            jacobians = evaluate(self.block.model, self.states[still], self.block.params[still])[1]
            exponent[resting] = self._leading(still, jacobians, np.real)
            resting &= exponent * watched < -_DAMPED

        period = _periods(events / trends.tolerance[:, None]) * (sound & moving)
        cycle_time, cycling = times[:, 0] - times[np.arange(len(rows)), period], period > 0
        if cycling.any():
            laps = self._monodromies(stage, rows[cycling], cycle_time[cycling])
            largest = self._leading(rows[cycling], laps, np.abs)
            exponent[cycling] = np.log(largest + 1e-300) / cycle_time[cycling]
            cycling &= np.abs(exponent * cycle_time) < _NEUTRAL

        verdicts = [Verdict("equilibrium", k=0.0)] * len(rows)
        repeated = [events[0, :0]] * len(rows)
        for i in np.flatnonzero(cycling):
            verdicts[i] = Verdict("cycle", period[i], cycle_time[i], 0.0)
            # The rest of the run is known: the same events, over and over.
            count = max(int(self.block.times[rows[i], 1] / cycle_time[i]) * period[i], 4 * SHORTEST)
            repeated[i] = events[i, np.arange(count)[::-1] % period[i]]
        columns = outcome(record) | columns_of(verdicts, late, np.full(len(rows), watched))
        tested = np.flatnonzero(cycling & (period > 1))
        series = [repeated[i][:, stage.watch] for i in tested]
        columns["k"][tested] = k_of(series, trends.tolerance[tested, stage.watch])
        columns["exponent"], columns["stderr"] = exponent, np.where(cycling, np.abs(exponent), 0)
        columns["extinct"] = np.zeros(trends.extinct.shape, bool)
        settled: Flags = resting | cycling
        self.finish(rows, settled, columns, repeated)
        return settled

    def _monodromies(self, stage: Plan, rows: Rows, cycle_time: Floats) -> Floats:
        """For each orbit, the matrix by which one more lap multiplies a perturbation."""
        n = self.states.shape[1]
        lap = Plan(
            cycle_time[:, None], orthonormal=False, rtol=stage.rtol, max_steps=stage.max_steps
        )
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


def _latest_first(record: Record) -> tuple[Floats, Floats]:
    """The times and states of each orbit's last events, counted backwards, padded with NaN."""
    events, counts = by_orbit(record)
    back = np.arange(3 * _LONGEST_PERIOD)
    known = back < counts[:, None]
    table = np.full((*known.shape, events.shape[1]), np.nan)
    table[known] = events[(np.cumsum(counts)[:, None] - 1 - back)[known]]
    return table[..., 0], table[..., 1:]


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
