"""Integrate one block of orbits on the calling thread."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import fits_in_memory
from .._structure import cleanly_fed
from ..model import Model
from . import _kernel
from . import _layout as at
from ._ahead import AHEAD
from ._compile import compile_rates
from ._layout import Floats, Job, Record, Work
from ._vector import NARROW, WIDE

RTOL = 1e-11
MAX_STEPS = 1e8
#: A variable that can cross zero is controlled relative to at least this share of its peak.
_FLOOR = 1e-3
#: One that is fed from outside forgets its errors, so its troughs may be this much rougher.
_LEEWAY = 30.0
#: Control returns to Python after this many steps per state row: about 20 ms.
_SLICE = 100_000
#: A run that may hold a pulse takes at least this many steps. No gap between a step's stages
#: exceeds 0.27 of it, so one of them falls within any pulse as wide as a 10,000th of the run.
_FEWEST_STEPS = 4000


@dataclass(frozen=True)
class Plan:
    """How far to integrate and what to record. `Job` explains the fields.

    The times are the same for all orbits, or have a first axis along them.
    """

    marks: Floats
    samples: Floats = field(default_factory=lambda: np.empty(0))
    watch: int = -1
    level: float = math.nan
    direction: int = -1
    begin: Floats | float = 0.0
    after: Floats | float = 0.0
    orthonormal: bool = True
    rtol: float = RTOL
    max_steps: float = MAX_STEPS


def integrate(
    model: Model,
    plan: Plan,
    starts: Floats,
    params: Floats,
    report: Callable[[float], None] | None = None,
    copies: float = 1.0,
) -> Record:
    """Run an orbit from each row of `starts`: the state, then any tangent vectors.

    `report` hears, many times a second, what share is done; it may raise to stop.
    The caller will hold `copies` event logs like this block's, which must fit in memory.
    """
    n, (count, m) = len(model.species), starts.shape
    vectors = m // n - 1
    smooth = not (model.discrete or model._pieces.switches)
    width = WIDE if count > 3 * NARROW and not (smooth and AHEAD.busy()) else NARROW
    compiled = compile_rates(model, width, tangents=vectors > 0)
    switches, gauges = len(model._pieces.switches), compiled
    if switches:
        gauges = compile_rates(model, width, tangents=vectors > 0, form="gauges")
    marks, samples = _plain(np.atleast_2d(plan.marks)), _plain(np.atleast_2d(plan.samples))
    timing = np.empty((count, 4))
    timing[:, 0], timing[:, 1], timing[:, 2] = plan.begin, plan.after, model._periods(params)
    timing[:, 3] = timing[:, 2] / 4
    if model._pieces.pulsed:
        fewest = min(_FEWEST_STEPS, plan.max_steps / 1000)
        timing[:, 3] = np.minimum(timing[:, 3], (marks[:, -1] - plan.begin) / fewest)
    control = _error_control(model, (starts[:, :n] >= 0).tobytes(), _plain(params).tobytes())
    job = Job(
        rates=compiled.address,
        gauges=gauges.address,
        switches=switches,
        slides=np.array([s.slides and not vectors for s in model._pieces.switches], float),
        apart=model._pieces.apart,
        width=width,
        n=n,
        vectors=vectors,
        orthonormal=plan.orthonormal,
        rtol=float(plan.rtol),
        max_steps=float(plan.max_steps),
        watch=int(plan.watch),
        level=float(plan.level),
        direction=int(plan.direction),
        timing=timing,
        marks=marks,
        samples=samples,
        starts=_plain(starts),
        params=_plain(params),
        **control,
    )
    work = _workspace(n, vectors, params.shape[1], switches, model.discrete, width)
    record = Record(
        status=np.zeros(count, np.int64),
        underflow=np.zeros((count, n), np.int64),
        held=np.zeros(count, np.int64),
        reached=np.zeros(count),
        size=np.zeros(count),
        final=np.zeros((count, m)),
        low=np.full((count, marks.shape[1], n), np.nan),
        high=np.full((count, marks.shape[1], n), np.nan),
        growth=np.zeros((count, marks.shape[1], vectors)),
        samples=np.empty((count, samples.shape[1], n)),
        events=np.empty((16 * _kernel.EVENTS_PER_STEP, 2 + n)),
    )
    loop = _kernel.map_loop(width) if model.discrete else _kernel.flow_loop(width, switches > 0)
    while True:
        loop(job, work, record, max(1, _SLICE // m))
        ended, logged = work.counts[at.ENDED], work.counts[at.LOGGED]
        if ended == count:
            return _tidy(model, job, record._replace(events=record.events[:logged]))
        live = work.clock[at.LIVE] > 0
        orbits, times = work.place[at.ORBIT, live], work.clock[at.TIME, live]
        (begin, after), end = timing[orbits, :2].T, marks[:, -1].take(orbits, mode="clip")
        if report:
            report((ended + ((times - begin) / (end - begin)).sum()) / count)
        if logged + _kernel.EVENTS_PER_STEP > len(record.events):
            watched = (np.maximum(times - after, 0) / (end - after)).sum()
            expected = logged * count / max(ended + watched, 1e-300)
            remedy = "Shorten duration, or use fewer grid points."
            fits_in_memory(expected * (2 + n) * max(copies, 1), remedy)
            record = record._replace(events=np.concatenate([record.events, record.events]))


@lru_cache(maxsize=16)  # continuation asks the same thousands of times
def _error_control(model: Model, signs: bytes, values: bytes) -> dict[str, Floats]:
    """The Job's fields that follow from the parameters and from which starts are non-negative."""
    n = len(model.species)
    starts = np.frombuffer(signs, bool).reshape(-1, n)
    params = np.frombuffer(values).reshape(len(starts), -1)
    kept = model._nonnegative_at(np.where(starts, 1.0, -1.0), params)
    grouped = np.isin(range(n), [i for group in model._zero_sets for i in group])
    clean = np.array(cleanly_fed(model.species, model._rates))
    return {
        "floors": np.where(model._populations, 0.0, _FLOOR),
        "leeway": np.where(grouped, 0.0, _LEEWAY),
        "lowest": np.where(np.isin(model.species, model.positive), 0.0, -np.inf),
        "relative": _plain((kept | grouped) & starts & clean),
        "kept": _plain(kept),
    }


def _tidy(model: Model, job: Job, record: Record) -> Record:
    """Keep interpolation's errors from changing a sign, and underflow to what stays at zero."""
    if job.switches or (job.kept * job.floors).any():
        lowest = np.where(job.kept, 0.0, -np.inf)
        for values in (record.samples, record.low):
            np.maximum(values, lowest[:, None], out=values)
        states = record.events[:, 2:]
        np.maximum(states, lowest[record.events[:, 0].astype(np.intp)], out=states)
    if record.underflow.any():
        lasting = np.tile(job.floors == 0, (len(job.starts), 1))
        for group in (list(group) for group in model._zero_sets if len(group) > 1):
            lasting[:, group] = ~record.final[:, group].any(axis=1, keepdims=True)
        record.underflow[~lasting] = 0
    return record


def evaluate(
    model: Model, states: Floats, params: Floats, times: Floats | None = None
) -> tuple[Floats, Floats]:
    """The equations' values (count, n) and Jacobians (count, n, n) at each row of `states`."""
    count, n = states.shape
    packs = -(-count // NARROW)

    def packed(*columns: Floats) -> Floats:
        table = np.hstack([np.broadcast_to(c, (count, c.shape[-1])) for c in columns])
        padded = np.pad(table, ((0, packs * NARROW - count), (0, 0)), mode="edge")
        return _plain(padded.reshape(packs, NARROW, -1).transpose(0, 2, 1))

    inputs = packed(states, np.eye(n).ravel())
    out = np.empty_like(inputs)
    compiled = compile_rates(model, NARROW, tangents=True, form="free")
    clock = np.zeros(2) if times is None else np.outer(times, [1, 0])
    _kernel.evaluation_loop()(compiled.address, inputs, packed(clock, params), out, n)
    rows = out.transpose(0, 2, 1).reshape(-1, n + 1, n)[:count]
    return rows[:, 0], rows[:, 1:].transpose(0, 2, 1)


def change(
    model: Model, states: Floats, params: Floats, times: Floats | None = None
) -> tuple[Floats, Floats]:
    """As `evaluate`, but what vanishes at rest: for a map, the next state less the present one."""
    values, jacobians = evaluate(model, states, params, times)
    if model.discrete:
        return values - states, jacobians - np.eye(states.shape[1])
    return values, jacobians


def _plain(values: NDArray[Any]) -> Floats:
    """Numba would compile again for any other layout, or for a read-only array."""
    if values.dtype == np.float64 and values.flags.carray:
        return values
    return np.require(values, np.float64, ["C", "W", "A"])


def _workspace(n: int, vectors: int, params: int, switches: int, is_map: bool, width: int) -> Work:
    """Zeroed rows of lanes, cut from one array that begins on a cache line."""
    m = n * (1 + vectors)
    shapes = {
        "k": (16, m),
        **dict.fromkeys(("y", "new"), (m,)),
        "params": (2 + params + switches,),
        "clock": (at.LIVE + 1,),
        **dict.fromkeys(("peak", "slack", "fence", "low", "high"), (n,)),
        **dict.fromkeys(("norms", "stretch"), (vectors,)),
        "gauges": (3 * switches * (1 + vectors),),
        **dict.fromkeys(("earlier", "due"), (switches,)),
        "probe": (n if switches else 0,),
        "curves": (n if switches or is_map else 0, 7),
    }
    memory = np.zeros(width * sum(map(math.prod, shapes.values())) + 8)
    end, parts = -memory.ctypes.data % 64 // 8, {}
    for name, shape in shapes.items():
        start, end = end, end + width * math.prod(shape)
        parts[name] = memory[start:end].reshape(*shape, width)
    place, counts = np.zeros((3, width), np.int64), np.zeros(3, np.int64)
    return Work(**parts, curve=np.zeros((n, 7)), place=place, counts=counts)
