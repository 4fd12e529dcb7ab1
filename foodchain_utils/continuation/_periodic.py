"""The defining equations of a cycle, by multiple shooting, and of its bifurcations."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ..engine import Floats
from ..model import Model
from ._limits import connection, leaving, settled
from ._multipliers import Multiplied, factors
from ._problem import (
    NUDGE,
    Complexes,
    Limit,
    LostError,
    Point,
    Ranges,
    bends,
    product,
)
from ._shooting import Shooter

EQUILIBRIUM, HALF, PLANE = "an equilibrium", "the cycle of half its period", "an invariant plane"


class Periodic(Multiplied):
    """The unknowns are the nodes, the logarithm of a piece's length, and the free parameters.

    A forced cycle has no unknown length: it lasts `turns` forcing periods. The cycle is cut into
    equal pieces, which keeps unstable cycles well conditioned and costs nothing in SIMD lanes.
    """

    def __init__(
        self, model: Model, ranges: Ranges, states: Floats, turns: int, condition: str = ""
    ) -> None:
        super().__init__(model, ranges, condition)
        whole = model.with_start(**dict(zip(model.species, states[0], strict=True)))
        grouped = np.isin(range(states.shape[1]), [i for group in whole._groups for i in group])
        logs = ((grouped | whole._populations) & (states > 0).all(axis=0))[self.totals.kept]
        model, states = self.model, states[:, self.totals.kept]
        self.turns, (self.pieces, self.n) = turns, states.shape
        self.shooter = Shooter(model, self.names, logs, forced=turns > 0)
        self.size, self.timing = states.size, np.empty((self.pieces, 0))
        if turns:
            self.timing = (
                turns
                / self.pieces
                * np.column_stack([np.ones(self.pieces), np.arange(self.pieces)])
            )
        extent = np.maximum(np.abs(states).max(axis=0), np.abs([*model.start.values()]))
        self.scale = np.where(self.shooter.logs, 1, np.where(extent > 1e-9, extent, 1))
        self.height = self.shooter.nodes(states).max(axis=0)
        self.floors = dict.fromkeys(("fold", "flip", "torus", "branch"), 1e-9)
        self.floors |= {"growth": 1e-7, "cusp": 1e-7}
        self.others = np.r_[np.ones(0 if turns else 1), self.spans]
        self.phase_free = np.r_[np.zeros(self.size), np.ones(len(self.others))]
        # For each entry of the shooter's rows, its place among the unknowns.
        shared = np.tile(self.size + np.arange(len(self.others)), (self.pieces, 1))
        self.layout = np.hstack([np.arange(self.size).reshape(states.shape), shared]).astype(int)

    def unknowns(self, states: Floats, period: float) -> Floats:
        length = [] if self.turns else [np.log(period / self.pieces)]
        values = [self.model.params[name] for name in self.names]
        return np.r_[self.shooter.nodes(states[:, self.totals.kept]).ravel(), length, values]

    def nodes(self, u: Floats) -> Floats:
        return u[: self.size].reshape(self.pieces, self.n)

    def states(self, u: Floats) -> Floats:
        return self.totals.expand(self.shooter.states(self.nodes(u)))

    def state(self, u: Floats) -> Floats:
        return self.states(u)[0]

    def period(self, u: Floats) -> float:
        if not self.turns:
            return float(self.pieces * np.exp(u[self.size]))
        model = self.model.with_params(**self.values(u))
        return self.turns * self.shooter.correction * (model.period or 0)

    def _scales(self, u: Floats) -> Floats:
        nodes = self.nodes(u)
        low, high = nodes.min(axis=0), nodes.max(axis=0)
        # Steps lengthen as a population fades, for its logarithm has infinitely far to go.
        in_logs = np.maximum((high - low) / 2, self.height - high - 2)
        swing = np.where(self.shooter.logs, in_logs, np.maximum(-low, high))
        return np.maximum(self.scale, swing)

    def weights(self, u: Floats) -> Floats:
        sizes = self._scales(u) * self.pieces**0.5
        return 1 / np.concatenate([sizes] * self.pieces + [self.others])

    def _rows(self, u: Floats) -> Floats:
        return u[self.layout]

    def _shoot(self, rows: Floats) -> tuple[Floats, Floats]:
        """For rows (variant, piece, entry)."""
        timing = np.tile(self.timing, (len(rows), 1))
        ends, derivatives = self.shooter.shoot(rows.reshape(-1, rows.shape[2]), timing)
        return ends.reshape(*rows.shape[:2], -1), derivatives.reshape(*rows.shape[:2], self.n, -1)

    def _linear(self, derivatives: Floats, closure: int = 1) -> Floats:
        """The Jacobian of (each piece's end - the next node); closure -1 joins with a twist."""
        n, index = self.n, np.arange(self.pieces)
        blocks = np.zeros((self.pieces, n, self.pieces, n))
        blocks[index, :, index] = derivatives[:, :, :n]
        blocks[index[:-1], :, index[1:]] -= np.eye(n)
        blocks[-1, :, 0] -= closure * np.eye(n)
        return np.hstack(
            [blocks.reshape(self.size, -1), derivatives[:, :, n:].reshape(self.size, -1)]
        )

    def evaluate(self, u: Floats) -> Point:
        rows, n, scales = self._rows(u), self.n, self._scales(u)
        variants, nudges = rows[None], NUDGE * np.concatenate([scales, self.others])
        if self.condition:
            variants = rows + np.vstack([0 * nudges, np.diag(nudges), -np.diag(nudges)])[:, None]
        ends, derivatives = self._shoot(variants)
        following = np.arange(1, self.pieces + 1) % self.pieces
        residual = (ends[0] - rows[following, :n]).ravel()
        jacobian = self._linear(derivatives[0])
        if not self.turns:  # Newton's step may not slide the nodes along the cycle
            velocity = derivatives[0, following - 2, :, n] / scales**2
            residual = np.append(residual, 0)
            jacobian = np.vstack([jacobian, np.append(velocity, 0 * self.others)])
        if self.condition:
            across, count = self._across(derivatives), 1 + len(nudges)
            sides = across[:count], np.delete(across, np.s_[1:count], axis=0)
            up, down = (product(factors(self._multipliers(s))[self.condition], 10) for s in sides)
            steps = np.concatenate([nudges[:n]] * self.pieces + [nudges[n:]])
            residual = np.append(residual, up[0])
            jacobian = np.vstack([jacobian, (up[1:] - down[1:]) / (2 * steps)])
        return Point(u, residual, jacobian, partial(self._spectrum, derivatives[0].copy()))

    def _spectrum(self, derivatives: Floats) -> Complexes:
        mu = self._multipliers(self._across(derivatives[None]))[0]
        if len(mu) and abs(mu[-1]) < 1e-6 and np.abs(mu[:-1]).min(initial=1) > 1e-6:
            # Round-off has swallowed the smallest; the pieces' determinants still hold it.
            volume = abs(np.linalg.det(derivatives[:, :, : self.n]).prod())
            mu[-1] = volume / mu[:-1].prod().real
        return mu

    def _across(self, derivatives: Floats) -> Floats:
        """Each piece's matrix, less any displacement along a flow.

        That turns the trivial multiplier 1 into 0, and removes the shear that would otherwise
        swamp the rest.
        """
        matrices = derivatives[..., : self.n]
        if self.turns:
            return matrices
        flow = derivatives[..., self.n, None]
        square = np.square(flow).sum(axis=-2, keepdims=True) + 1e-300
        return matrices - flow @ (flow.swapaxes(-1, -2) @ matrices) / square

    def _multipliers(self, matrices: Floats) -> Complexes:
        """By descending size."""
        monodromies = _monodromies(matrices)
        if not np.isfinite(monodromies).all():
            raise LostError("the cycle is too unstable")
        values = np.linalg.eigvals(monodromies).astype(complex)
        values = np.take_along_axis(values, (-np.abs(values)).argsort(axis=1), axis=1)
        return values if self.turns else values[:, :-1]

    def measure(self, point: Point) -> dict[str, float]:
        cubic = {"generalized flip": self._cubic(point)} if self.condition == "flip" else {}
        return super().measure(point) | cubic

    def limit(self, points: Sequence[Point]) -> Limit | None:
        here = points[-1]
        falling = -self.nodes(here.tangent).mean(axis=0) * self.shooter.logs
        if (gone := leaving(falling, here.tangent[self.size :] / self.others)).any():
            # All else converges like the fading populations, so one e-fold's change is left.
            u = here.u + self.phase_free * here.tangent / falling.max()
            self.nodes(u)[:, gone] = -np.inf
            names = " = ".join(np.array(self.model.species)[gone])
            crosses = not self.condition and np.abs(here.spectrum - 1).min() < 1e-4
            reason = f"ended on the invariant plane {names} = 0, at {self.place(u)}"
            return reason, (PLANE, u) if crosses else None
        if (
            not self.turns
            and settled(points, self.size, self.spans)
            and (orbit := self._link(here))
        ):
            return f"ended at {orbit} near {self.place(here.u)}, as its period grew unbounded", None
        return None

    def surroundings(self, points: Sequence[Point]) -> str:
        if self.turns:
            return ""
        slower = self.period(points[-1].u) > 2 * min(self.period(point.u) for point in points)
        if slower and (orbit := self._link(points[-1])):
            return f", on its way to what may be {orbit}"
        if settled(points, self.size, self.spans):
            return ", where the cycle grows at fixed parameters, as in a canard explosion"
        return ""

    def _link(self, point: Point) -> str:
        rows = self._rows(point.u)
        states = self.shooter.sample(rows, self.timing, 32).reshape(-1, self.n)
        return connection(states, *self.shooter.rates(states, rows[0]))

    def flip_mode(self, u: Floats) -> tuple[Floats, Floats]:
        """At a flip: the nodes' displacement that changes sign each turn, and its adjoint.

        Their relative sign is that of the adjugate matrix, so it varies smoothly along a curve.
        """
        twisted = self._linear(self._shoot(self._rows(u)[None])[1][0], -1)[:, : self.size]
        left, _, right = np.linalg.svd(twisted)
        sign = np.sign(np.linalg.det(left) * np.linalg.det(right))
        return right[-1].reshape(self.pieces, -1), sign * left[:, -1].reshape(self.pieces, -1)

    def _cubic(self, point: Point) -> float:
        """The flip's cubic normal-form coefficient, up to a factor that never vanishes."""
        (v, w), rows, n = self.flip_mode(point.u), self._rows(point.u), self.n
        h = 0.02 / np.abs(v / self.scale).max()
        push = np.hstack([v, 0 * rows[:, n:]])
        first, second = bends(self._shoot(rows + h * np.arange(-3, 4)[:, None, None] * push)[1], h)
        count = self.size + (not self.turns)
        square = np.r_[np.einsum("pij,pj->pi", first, push).ravel(), np.zeros(count - self.size)]
        shift = np.linalg.lstsq(point.jacobian[:count, :count], -square)[0]
        shift = self._rows(np.r_[shift, 0 * self.spans])
        return float(
            np.einsum("pi,pij,pj", w, second, push) + 3 * np.einsum("pi,pij,pj", w, first, shift)
        )

    def simplifications(self) -> dict[str, Callable[[Floats], Floats]]:
        def averaged(copies: int) -> Callable[[Floats], Floats]:
            return lambda u: np.r_[
                np.tile(u[: self.size].reshape(copies, -1).mean(axis=0), copies), u[self.size :]
            ]

        found = {} if self.turns else {EQUILIBRIUM: averaged(self.pieces)}
        return found | ({HALF: averaged(2)} if self.turns % 2 == 0 else {})

    def trace(self, u: Floats, each: int) -> Floats:
        """States (..., sample, n) at `each` equal intervals in every piece, for one u or many."""
        rows = u[..., self.layout].reshape(-1, self.layout.shape[1])
        timing = np.tile(self.timing, (len(rows) // self.pieces, 1))
        samples = self.shooter.sample(rows, timing, each)
        return self.totals.expand(samples.reshape(*u.shape[:-1], -1, self.n))

    def columns(self, points: list[Point]) -> dict[str, Any]:
        table: dict[str, Any] = {"period": [self.period(point.u) for point in points]}
        table["multipliers"] = [point.spectrum for point in points]
        table["stable"] = self.stable(points, 1e-6)
        traces = [*self.trace(np.array([point.u for point in points]), 64)]
        if self.model._pieces.switches:  # an extreme may lie in a corner, between two samples
            for i, point in enumerate(points):
                ends = self.shooter.extremes(self._rows(point.u), self.timing)
                traces[i] = np.vstack([traces[i][: len(ends)], traces[i]])
                traces[i][: len(ends), self.totals.kept] = ends
        for i, name in enumerate(self.totals.whole.species):
            table[f"{name}_min"] = [trace[:, i].min() for trace in traces]
            table[f"{name}_max"] = [trace[:, i].max() for trace in traces]
        return table


def _monodromies(matrices: Floats) -> Floats:
    """Products over the pieces of matrices (variant, piece, n, n).

    Variant 0 is unchanged. The next n each nudge one variable of the nodes, and give a product for
    every single piece so nudged; the rest nudge a shared value in all pieces.
    """
    n, base = matrices.shape[-1], matrices[0]
    with np.errstate(all="ignore"):
        whole = reduce(lambda total, step: step @ total, matrices.swapaxes(0, 1))
        if len(matrices) == 1:
            return whole
        before, after = [np.eye(n)], [np.eye(n)]
        for early, late in zip(base[:-1], base[:0:-1], strict=True):
            before.append(early @ before[-1])
            after.append(after[-1] @ late)
        single = np.array(after[::-1]) @ matrices[1 : n + 1] @ np.array(before)
    return np.concatenate([whole[:1], single.swapaxes(0, 1).reshape(-1, n, n), whole[n + 1 :]])
