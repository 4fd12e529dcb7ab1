"""The points that `over` spans, and the labelled result over them."""

import hashlib
import json
import math
import os
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._checks import fits_in_memory, positive, unknown, whole
from .._switches import smoothing
from ..engine import HUGE, STATUSES, TINY, Floats, cores, run_tasks
from ..model import Model
from ._blocks import OUTCOME, Block, Columns, join
from ._checkpoint import Checkpoint

Over: TypeAlias = Mapping[str, ArrayLike] | None
Folder: TypeAlias = str | os.PathLike[str] | None
#: Points in a block: a multiple of the first, which fills the lanes of any processor.
_PACK, _LONGEST_BLOCK, _LONGEST_HAND = 32, 512, 2048


class IntegrationError(ValueError):
    """A run could not be finished: it blew up, is too stiff, or met a limit of the equations."""


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise ValueError(f"Expected a Model, such as models.hastings_powell, not {model!r:.60}.")


def index_of(model: Model, variable: str) -> int:
    if variable not in model.species:
        raise ValueError(unknown(variable, "variable", model.species))
    return model.species.index(variable)


def accuracy(rtol: float, max_steps: float) -> dict[str, Any]:
    """The checked settings that every Plan takes."""
    if not 1e-15 <= positive(rtol, "rtol") <= 1e-2:
        raise ValueError(f"rtol must lie between 1e-15 and 1e-2, not {rtol:g}.")
    return {"rtol": float(rtol), "max_steps": positive(max_steps, "max_steps")}


class Grid:
    """One row of `starts`, `params` and `times` for each combination of the values in `over`."""

    def __init__(
        self, model: Model, over: Over, threads: int | None, executor: Any, checkpoint: Folder
    ) -> None:
        check_model(model)
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError("executor must be a concurrent.futures executor or a Dask Client.")
        self.threads = cores() if threads is None else whole(threads, "threads")
        self.executor, self.checkpoint = executor, checkpoint
        if over is not None and not (isinstance(over, Mapping) and over):
            raise ValueError(
                f"over must map one or more names to values, as in {{'b1': [2, 3]}}, "
                f"not {over!r:.60}."
            )
        self.model = model
        self.axes = {name: _axis(model, name, values) for name, values in (over or {}).items()}
        self.sizes: dict[str, int] = {}
        for name, axis in self.axes.items():
            for dim, size in axis.sizes.items():
                if self.sizes.setdefault(str(dim), size) != size:
                    raise ValueError(f"over[{name!r}] shares {dim!r} but differs in length.")
        self.count = math.prod(self.sizes.values())
        self.reserve(4 * len(model.start) + len(model.params) + 16, "Use fewer grid points.")
        self.starts, self.params = self._table(model.start), self._table(model.params)
        self.times = np.zeros((self.count, 2))
        model._periods(self.params)  # refuses any that is no period

    def _table(self, defaults: Mapping[str, float]) -> Floats:
        table = np.tile(np.array(list(defaults.values()), float), (self.count, 1))
        for column, name in enumerate(defaults):
            if name in self.axes:
                table[:, column] = self.axes[name].set_dims(self.sizes).values.ravel()
        return table

    def reserve(self, floats_per_point: float, remedy: str) -> None:
        fits_in_memory(self.count * floats_per_point, remedy)

    def run(
        self,
        compute: Callable[[Block], Columns],
        attrs: Mapping[str, Any],
        row: int = 1,
        dealt: bool = False,
    ) -> Columns:
        """Apply `compute` to every block. No block splits a `row` of consecutive points.

        `dealt` suits work in which a few points take far longer than the rest. Here, without a
        checkpoint, points are then dealt out like cards to a few large blocks.
        """
        local = self.executor is None and self.checkpoint is None
        if local and dealt:
            hands = self.threads * math.ceil(self.count / self.threads / _LONGEST_HAND)
            hands = min(hands, math.ceil(self.count / _PACK))
            parts = [slice(first, None, hands) for first in range(hands)]
            done = dict(self._compute(compute, attrs, parts))
            order = np.argsort(np.concatenate([np.arange(self.count)[part] for part in parts]))
            joined = join([done[i] for i in range(hands)])
            return {name: values[order] for name, values in joined.items()}

        # Each thread gets a few blocks, for balance. A cluster's size is unknown, so it gets many.
        share = self.count / (2 * self.threads if local else 64)
        size = row * min(_LONGEST_BLOCK // row or 1, _PACK * math.ceil(share / row / _PACK))
        if local and row > 1:  # a row is serial, so only other rows can fill the lanes
            size = max(size, row * min(_PACK, math.ceil(self.count / row / self.threads)))
        if local and self.threads == 1 and self.model.discrete and attrs["kind"] == "orbit_diagram":
            size = self.count  # joining the blocks would take as long as making them
        store = None
        if self.checkpoint is not None:
            store = Checkpoint(self.checkpoint, self._job(attrs), size)
            size = store.size
        stored = {first: store and store.load(first) for first in range(0, self.count, size)}
        parts = [slice(first, first + size) for first, columns in stored.items() if not columns]
        with closing(self._compute(compute, attrs, parts)) as results:
            for index, columns in results:
                stored[parts[index].start] = columns
                if store:
                    store.save(parts[index].start, columns, self._coords(parts[index]))
        return join([columns for columns in stored.values() if columns])

    def _compute(
        self, compute: Callable[[Block], Columns], attrs: Mapping[str, Any], parts: list[slice]
    ) -> Generator[tuple[int, Columns], None, None]:
        blocks = [
            Block(compute, self.model, self.starts[p], self.params[p], self.times[p], self.count)
            for p in parts
        ]
        return run_tasks(blocks, attrs["kind"], self.threads, self.executor)

    def _job(self, attrs: Mapping[str, Any]) -> dict[str, str]:
        """All that decides the result, as text."""
        digest = hashlib.sha256(np.hstack([self.starts, self.params]).astype("<f8").tobytes())
        grid = f"{self.sizes}, values {digest.hexdigest()[:16]}"
        settings = {name: json.dumps(value) for name, value in attrs.items()}
        return {"kind": settings.pop("kind"), "model": repr(self.model), "grid": grid, **settings}

    def _coords(self, part: slice) -> dict[str, Any]:
        names = [*self.model.start, *self.model.params]
        table = np.hstack([self.starts[part], self.params[part]])
        coords = {
            f"over_{i}": ("point", table[:, names.index(n)], {"name": n})
            for i, n in enumerate(self.axes)
        }
        return {"point": part.start + np.arange(len(table)), **coords}

    def report_failures(self, columns: Columns, expected: Sequence[str] = ()) -> None:
        """Raise for a single run that failed; warn once for a grid."""
        status = np.array(STATUSES)[columns["status"]]
        failed = ~np.isin(status, ["ok", *expected])
        if failed.any():
            first = int(failed.argmax())
            ending = {name: columns[name][first] for name in OUTCOME}
            reason = _explain(self.model, ending | {"start": self.starts[first]})
            if not self.axes:
                raise IntegrationError(reason)
            warnings.warn(
                f"{failed.sum()} of {self.count} runs failed; `status` marks them. "
                f"The first: {reason}",
                RuntimeWarning,
                stacklevel=3,
            )

    def dataset(
        self,
        columns: Columns,
        fields: Mapping[str, Sequence[str]],
        attrs: Mapping[str, Any],
        coords: Mapping[str, Any],
        values: Columns | None = None,
    ) -> xr.Dataset:
        """Label the `fields` of `values` (default `columns`), each with its own last dimensions.

        A name in `over` that the result also uses gets a trailing underscore.
        """
        variables = {name: (extra, (values or columns)[name]) for name, extra in fields.items()}
        labels = dict(coords)
        bookkeeping: dict[str, Any] = {
            "status": ((), np.array(STATUSES)[columns["status"]]),
            "underflow": ((), columns["underflow"].any(axis=1)),
        }
        for name, variable in bookkeeping.items():
            variables[_unused(name, variables)] = variable
        taken = {*variables, *labels, *(dim for extra in fields.values() for dim in extra)}
        dims, shape = [_unused(dim, taken) for dim in self.sizes], tuple(self.sizes.values())
        for name, axis in self.axes.items():
            note = {"start_of": name} if name in self.model.start else {}
            along = [_unused(str(dim), taken) for dim in axis.dims]
            labels[_unused(name, taken)] = (along, axis.values, note)
        return xr.Dataset(
            {
                name: ([*dims, *extra], array.reshape(shape + array.shape[1:]))
                for name, (extra, array) in variables.items()
            },
            labels,
            {
                "model": repr(self.model),
                "variables": list(self.model.species),
                "params": json.dumps(dict(self.model.params)),
                **({"discrete": 1} if self.model.discrete else {}),
                **attrs,
            },
        )


def _unused(name: str, taken: Any) -> str:
    return _unused(name + "_", taken) if name in taken else name


def _axis(model: Model, name: str, values: ArrayLike) -> xr.Variable:
    if name not in model.params and name not in model.start:
        raise ValueError(unknown(name, "parameter or variable", [*model.params, *model.start]))
    if isinstance(values, range):
        fits_in_memory(len(values), "Use fewer grid points.")
    array = np.atleast_1d(values)
    if array.size == 0:
        raise ValueError(f"over[{name!r}] is empty; give it at least one value.")
    dims = values.dims if isinstance(values, xr.DataArray) and values.ndim else (name,)
    if array.ndim != len(dims) or array.dtype.kind not in "iuf":
        raise ValueError(f"over[{name!r}] must be a flat list of numbers, not {values!r:.60}.")
    if not np.isfinite(array).all():
        place = int(np.isfinite(array).argmin())
        raise ValueError(f"over[{name!r}] has NaN or infinity at position {place}; remove it.")
    return xr.Variable(dims, array.astype(float))


def _explain(model: Model, outcome: Mapping[str, Any]) -> str:
    state = dict(zip(model.species, outcome["final"], strict=False))
    where = (
        f"t = {outcome['reached']:.6g} ({', '.join(f'{k} = {v:.4g}' for k, v in state.items())})"
    )
    status = STATUSES[outcome["status"]]
    if status == "blow-up":
        return (
            f"The solution blows up at {where}: it runs to infinity or passes {HUGE:g}. "
            "Check the signs and the parameters, or stop before that time."
        )
    if status == "escaped":
        negative = " and ".join(name for name in model.positive if state[name] < 0)
        return (
            f"The orbit escaped: {negative} had turned negative by {where}, where the model has "
            "no meaning. Start elsewhere, or change the parameters."
        )
    if status == "undefined":
        return (
            f"The equations or their derivatives are undefined at or just after {where}. "
            "Look for a division by zero, or a logarithm, root or power of a negative number."
        )
    if status == "extinct":
        gone = (outcome["final"] == 0) & (outcome["underflow"] == 0)
        name = model.species[np.where(gone, 1 + (outcome["start"] != 0), 0).argmax()]
        return (
            f"{name} goes extinct in finite time: it reaches zero at {where}, because its losses "
            f"shrink more slowly than it does, as with sqrt({name}). Stop before that time, or "
            f"make them proportional to it near zero, as with {name}/sqrt({name} + 1e-6)."
        )
    smooth = smoothing(model._pieces) if model._state_switches else ""
    if status == "sliding":
        return (
            f"The orbit slides along a switch's threshold, and is on it at {where}: the rates on "
            "neither side lead away from it. Exponents and regimes cannot be found there, nor can "
            f"the orbit be followed along two thresholds that interact. {smooth}"
        )
    if model.discrete:
        return "The run has more steps than max_steps. Raise that, or shorten the run."
    chatter = smooth and f" It may be chattering across a switch's threshold. {smooth}"
    return (
        f"The run is too stiff or too long to finish: at {where} it needs steps of "
        f"{outcome['size']:.2g}. Slow the fastest rate or remove the singularity, "
        "shorten duration, or raise max_steps." + chatter
    )


def report_underflow(model: Model, columns: Columns) -> None:
    lost = [
        name for name, hit in zip(model.species, columns["underflow"].T, strict=True) if hit.any()
    ]
    if lost:
        message = f"{', '.join(lost)} fell below {TINY:g} and was set to zero, where it stays."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
