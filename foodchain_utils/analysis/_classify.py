"""Name the long-run behaviour at each point of a grid."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._checks import whole
from ..engine import MAX_STEPS, STATUSES, Floats, Plan, Record
from ..model import Model
from ._blocks import Block, Columns, join, outcome
from ._checkpoint import earlier_times
from ._forcing import last_switch, periods_at
from ._grid import Folder, Grid, Over, accuracy, index_of
from ._lyapunov import BLOCKS, check_blocks, estimate, generic_vectors
from ._reasons import reasons
from ._regimes import Run, Trends, Verdict, columns_of, judge, trends_of
from ._roles import Flags, Roles, Rows, roles_in
from ._sections import by_orbit, events_of, late_fault, strobed
from ._settled import Settler, can_settle
from ._times import blocks, set_times, whole_periods

#: The ends of a run that are verdicts, and no failures.
ENDINGS = {"blow-up": "escape", "escaped": "escape", "extinct": "extinction"}
_FIELDS: dict[str, list[str]] = {
    **{name: [] for name in ("regime", "period", "cycle_time", "exponent", "stderr", "k")},
    **{name: ["species"] for name in ("extinct", "minimum", "maximum", "final")},
    "observed": [],
    "reason": [],
}


class _Settings(NamedTuple):
    retries: int
    watch: int | None
    keep: int
    stop_early: bool
    rtol: float
    max_steps: float


class _Batch(NamedTuple):
    """What points must have in common to be integrated together."""

    roles: Roles
    watch: int


def classify(
    model: Model,
    *,
    over: Over = None,
    duration: float | None = None,
    transient: float | None = None,
    variable: str | None = None,
    retries: int = 2,
    keep: int = 0,
    stop_early: bool | None = None,
    rtol: float = 1e-8,
    max_steps: float = MAX_STEPS,
    threads: int | None = None,
    executor: Any = None,
    checkpoint: Folder = None,
) -> xr.Dataset:
    """Decide whether the orbit rests, cycles, winds on a torus, is chaotic, dies or escapes.

    A cycle is recognised by its repeating, never by the sign of a finite-time exponent. Chaos
    needs an orbit that does not repeat and perturbations that grow by more than exp(15).
    A clock variable is taken as the time, and a counter that feeds no other variable is left out.

    Args:
        duration, transient: By default 200 and 50 of the model's time scales.
        variable: Whose maxima are counted and tested; by default the last that oscillates.
            A forced model is sampled once a period instead, and any other map at every step.
        retries: How often an unclear point is continued, each time for three times as long.
        keep: Also return the state at up to this many of the last maxima, as `events`.
        stop_early: Stop a smooth flow once it has plainly settled. By default that is done
            only if it is unforced, and neither `duration` nor `transient` is given.
        over, rtol, max_steps, threads, executor, checkpoint: As for `simulate`.

    Returns:
        `regime`: equilibrium, cycle, torus, chaos, extinction, escape or undecided.
        `reason`: for an undecided point, why, and the remedy; otherwise empty.
        `period`: a cycle's number of maxima, forcing periods or steps; otherwise 0.
        `cycle_time`: the time a cycle takes; otherwise NaN.
        `exponent`, `stderr`: the largest Lyapunov exponent, among the species present.
        `k`: the 0-1 test on those maxima or samples; NaN if they vary and number under 100.
        `extinct`, `minimum`, `maximum`: by species; the extremes are those at steps' ends.
            Variables that feed each other, such as life stages, are extinct together.
        `final`: the state in which the run ended.
        `observed`: the duration on which the verdict rests.
    """
    grid = Grid(model, over, threads, executor, checkpoint)
    times = set_times(grid, transient, duration, (50, 200), rounded=True)
    check_blocks(grid)
    limits, retries = accuracy(rtol, max_steps), whole(retries, "retries", 0, 8)
    n, keep = len(model.species), whole(keep, "keep", 0)
    grid.reserve(24 + (8 + keep) * n, "Use fewer grid points, or a smaller keep.")
    watch = None if variable is None else index_of(model, variable)
    attrs = {"kind": "classify", **times, **limits}
    attrs |= {"retries": retries, "keep": keep, "variable": variable or ""}
    if fault := late_fault(grid):
        raise ValueError(fault)
    if stop_early is None:  # a checkpoint of the first revision is finished as it was begun
        defaults = transient is None and duration is None
        stop_early = defaults and model.period is None and not earlier_times(checkpoint)
    else:
        attrs["stop_early"] = int(stop_early)
    has_transient = grid.times[:, 0].min() > 0  # the first look is at the transient
    stop_early = bool(stop_early and has_transient)
    settings = _Settings(retries, watch, keep, stop_early, **limits)
    columns = grid.run(partial(_classify, settings), attrs, dealt=True)
    grid.report_failures(columns, expected=[*ENDINGS])
    columns["reason"] = reasons(columns, model.species)
    fields = _FIELDS | ({"events": ["event", "species"]} if keep else {})
    return grid.dataset(columns, fields, attrs, {"species": [*model.species]})


def _classify(settings: _Settings, block: Block) -> Columns:
    """Run every point, then continue those that are still unclear."""
    orbits = _Orbits(settings, block)
    pending = orbits.batches()
    for attempt in range(settings.retries + 1):
        unclear = defaultdict(list)
        for batch, rows in pending.items():
            for row, watch in orbits.attempt(batch, rows, attempt):
                unclear[_Batch(batch.roles, watch)].append(row)
        pending = {batch: np.array(rows) for batch, rows in unclear.items()}
    order = np.argsort(np.concatenate(orbits.finished))
    return {name: values[order] for name, values in join(orbits.results).items()}


class _Orbits:
    """Where each of a block's orbits stands, and the results of those that are finished."""

    def __init__(self, settings: _Settings, block: Block) -> None:
        count, n = block.starts.shape
        self.settings, self.block = settings, block
        self.states = np.hstack([block.starts, np.tile(generic_vectors(n)[0], (count, 1))])
        self.peak = np.abs(block.starts)
        self.periods = periods_at(block.model, block.params)
        # A continued run begins again at t = 0, unless that would undo a switch.
        self.begin, self.switched = np.zeros(count), last_switch(block.model, block.params) > 0
        self.finished: list[Rows] = []
        self.results: list[Columns] = []

    def batches(self) -> dict[_Batch, Rows]:
        block, batches = self.block, defaultdict(list)
        for roles, rows in roles_in(block.model, block.starts, block.params).items():
            # Neither an absent group nor a clock, which is the time, is perturbed or watched.
            free = roles.present(block.starts[rows]) & roles.judged
            free |= ~free.any(axis=1, keepdims=True)
            self.states[rows, free.shape[1] :] *= free
            for row, watch in zip(rows, _watched(self.settings, free), strict=True):
                batches[_Batch(roles, watch)].append(row)
        return {batch: np.array(rows) for batch, rows in batches.items()}

    def attempt(self, batch: _Batch, rows: Rows, number: int) -> list[tuple[int, int]]:
        """Run and judge `rows`. Returns each that is still unclear, with the variable to watch."""
        settings, block = self.settings, self.block
        common = Plan(np.empty(0), watch=batch.watch, **accuracy(settings.rtol, settings.max_steps))
        begin, times = self.begin[rows], block.times[rows] * [1, 3**number]  # thrice the last
        first, last = 1 - 0.3**number, 1 - 0.3 ** (number + 1)  # as shares of the block's work
        if settings.stop_early and can_settle(block.model, batch.roles):
            own, middle = self.states[:, : self.peak.shape[1]], (first + last) / 2
            settler = Settler(
                block, batch.roles, common, self.periods, own, self.peak, self._finish
            )
            unsettled, begin = settler.run(rows, times, (first, middle))
            if not unsettled.any():
                return []
            # The others came so far without their tangent vector, which needs time to line up.
            times[:, 0] = np.maximum(times[:, 0] - begin, times[:, 0] / 8)
            rows, begin, times, first = rows[unsettled], begin[unsettled], times[unsettled], middle
        plan = _plan(common, batch.roles, self.periods[rows], begin, times)
        record = block.integrate(plan, self.states, rows, (first, last), keeps_events=False)
        self.states[rows], self.begin[rows] = record.final, record.reached * self.switched[rows]
        self.peak[rows] = np.fmax(self.peak[rows], np.maximum(-record.low, record.high).max(axis=1))
        trends = trends_of(record, block.starts[rows], self.peak[rows], batch.roles, settings.rtol)
        # The equations of a map can be undefined once a species is gone, as 0^-0.5 is.
        undefined = record.status == STATUSES.index("undefined")
        record.status[undefined & trends.extinct.any(axis=1)] = STATUSES.index("extinct")

        runs = _runs(record, plan, trends, batch)
        judged = iter(judge([*compress(runs, record.status == 0)], number == settings.retries))
        verdicts = [
            Verdict(ENDINGS.get(STATUSES[status], "undecided")) if status else next(judged)
            for status in record.status
        ]
        done, duration = np.array([*map(bool, verdicts)]), plan.marks[:, -1] - plan.after
        columns = outcome(record) | columns_of([v or Verdict() for v in verdicts], record, duration)
        columns["exponent"], columns["stderr"] = (part[:, 0] for part in estimate(record, duration))
        columns["extinct"] = trends.extinct & (columns["regime"] == "extinction")[:, None]
        self._finish(rows, done, columns, [run.events for run in runs])
        watches = _watched(settings, trends.moving & ~trends.winding)
        return [(rows[i], watches[i]) for i in np.flatnonzero(~done)]

    def _finish(self, rows: Rows, done: Flags, columns: Columns, events: list[Floats]) -> None:
        if self.settings.keep:
            columns["events"] = _last_events(events, self.settings.keep)
        self.results.append({name: values[done] for name, values in columns.items()})
        self.finished.append(rows[done])


def _watched(settings: _Settings, candidates: Flags) -> list[int]:
    """For each orbit, the variable that the caller chose, or else the last of its candidates."""
    if settings.watch is not None:
        return [settings.watch] * len(candidates)
    return (candidates.shape[1] - 1 - candidates[:, ::-1].argmax(axis=1)).tolist()


def _plan(common: Plan, roles: Roles, periods: Floats, begin: Floats, times: Floats) -> Plan:
    """From `begin`, through each row's transient and duration in `times`."""
    otherwise = 1 if roles.discrete else roles.period or np.inf
    periods = np.where(periods < np.inf, periods, otherwise)
    transient, duration = whole_periods(periods, times.T)
    marks = blocks(begin + transient, duration, BLOCKS)
    plan = replace(common, marks=marks, begin=begin, after=marks[:, 0])
    return strobed(periods, plan) if periods[0] < np.inf else plan


def _runs(record: Record, plan: Plan, trends: Trends, batch: _Batch) -> list[Run]:
    if plan.watch < 0:
        tables = [table[~np.isnan(table[:, 0])] for table in np.dstack(events_of(record, plan))]
    else:
        events, counts = by_orbit(record)
        tables = np.split(events, np.cumsum(counts)[:-1])
    runs = []
    for i, own in enumerate(zip(*trends, strict=True)):
        table = tables[i][:0] if record.status[i] else tables[i]
        runs.append(Run(table[:, 0], table[:, 1:], record.growth[i, 1:, 0], Trends(*own), *batch))
    return runs


def _last_events(events: list[Floats], keep: int) -> Floats:
    """The states at each orbit's last events, padded with NaN."""
    kept = np.full((len(events), keep, events[0].shape[1]), np.nan)
    for row, states in zip(kept, events, strict=True):
        row[: len(states)] = states[-keep:]
    return kept
