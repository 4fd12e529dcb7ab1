"""Time series."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..engine import MAX_STEPS, RTOL, Plan
from ..model import Model
from ._blocks import Block, Columns, outcome
from ._grid import Folder, Grid, Over, accuracy, report_underflow
from ._times import default_dt, interval, window


def simulate(
    model: Model,
    duration: float | None = None,
    *,
    transient: float = 0,
    dt: float | None = None,
    over: Over = None,
    rtol: float = RTOL,
    max_steps: float = MAX_STEPS,
    threads: int | None = None,
    executor: Any = None,
    checkpoint: Folder = None,
) -> xr.Dataset:
    """Integrate the model, or iterate a map, and sample every variable at equal intervals.

    Args:
        duration: The time kept; by default 20 of the model's time scales.
        transient: The time run and discarded first.
        dt: The interval between samples. It does not affect the steps or the accuracy.
            If it does not divide `duration`, the last interval is shorter.
        over: Parameters or starts to vary; each adds a dimension.
        rtol: The relative error allowed in one step.
        max_steps: A run that would need more steps than this is stopped early as stiff.
        threads: By default, one for each core.
        executor: A `concurrent.futures` executor or a Dask `Client`, to use in their place.
        checkpoint: A folder in which to keep finished blocks, so that the same call resumes.

    Returns:
        A variable for each species on `t`, from `transient` to `transient + duration` inclusive.

    Raises:
        IntegrationError: A single run failed. In a grid its `status` says so, and its samples
            are NaN from the failure on.
    """
    grid = Grid(model, over, threads, executor, checkpoint)
    # All points share the times: as many as the longest period needs, as close as the shortest.
    order = model._periods(grid.params).argsort()
    fast, slow = (
        model
        if model._period_rule is None
        else model.with_params(**dict(zip(model.params, row, strict=True)))
        for row in grid.params[order[[0, -1]]]
    )
    transient, duration = window(slow, transient, duration, (0, 20), checkpoint)
    if dt is None:
        dt = default_dt(fast, transient, duration, checkpoint)
    intervals = duration / interval(model, dt, "dt")
    grid.reserve((intervals + 2) * (len(model.species) + 1), "Raise dt or shorten duration.")
    times = transient + dt * np.arange(max(1, math.ceil(intervals * (1 - 1e-12))) + 1.0)
    times[-1] = transient + duration
    settings = accuracy(rtol, max_steps)
    plan = Plan(times[-1:], samples=times, **settings)
    attrs = {"kind": "simulate", "transient": transient, "duration": duration, **settings}
    attrs["dt"] = float(dt)
    columns = grid.run(partial(_sample, plan), attrs)
    grid.report_failures(columns)
    report_underflow(model, columns)
    series = {name: columns["samples"][:, :, i] for i, name in enumerate(model.species)}
    return grid.dataset(columns, dict.fromkeys(series, ("t",)), attrs, {"t": times}, series)


def _sample(plan: Plan, block: Block) -> Columns:
    record, model = block.integrate(plan, block.starts), block.model
    # An escape is noticed at the end of a step; no sample may show the negative values before it.
    guarded = record.samples[:, :, [name in model.positive for name in model.species]]
    record.samples[np.logical_or.accumulate((guarded < 0).any(axis=2), axis=1)] = np.nan
    return outcome(record) | {"samples": record.samples}
