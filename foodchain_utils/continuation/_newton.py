"""Newton's method: put a point on a curve F(u) = 0, and find the curve's direction there."""

import math
from copy import copy
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..engine import Floats
from ._problem import LostError, Point, Problem

TOLERANCE = 1e-9
_ITERATIONS = 8


@lru_cache(maxsize=64)
def irregular(count: int, pattern: int = 1) -> Floats:
    """Fixed numbers between -1 and 1 that share no symmetry with any model."""
    return np.sin(pattern * np.arange(1, count + 1) ** 2.0)


def linearize(
    problem: Problem, u: Floats, heading: Floats, weights: Floats
) -> tuple[Point, Floats, float]:
    """The point at u with its tangent, Newton's weighted change, and the largest residual."""
    point = problem.evaluate(u)
    scaled = point.jacobian / weights
    sizes = np.linalg.norm(scaled, axis=1) + 1e-300
    normal = heading * weights / np.linalg.norm(heading * weights)
    matrix = np.vstack([scaled / sizes[:, None], normal])
    right = np.zeros((len(u), 3))
    right[:-1, 0], right[-1, 1], right[:, 2] = point.residual / sizes, 1, irregular(len(u))
    residual = float(np.abs(right[:, 0]).max())
    # One factorisation gives both the solutions and the determinant's sign.
    factors, pivots, solved, singular = lapack.dgesv(matrix, right)
    if not singular:
        change, tangent, probe = solved.T
        flips = np.count_nonzero((pivots != np.arange(len(u))) ^ (factors.diagonal() < 0))
        point.orientation = float((-1) ** flips / np.abs(probe).max())
    else:  # exactly on a branch point
        change, tangent, _ = np.linalg.lstsq(matrix, right)[0].T
        if residual > TOLERANCE:
            raise LostError("Newton's method does not converge")
    point.tangent = tangent / np.linalg.norm(tangent) / weights
    return point, change, residual


def correct(
    problem: Problem, guess: Floats, heading: Floats, iterations: int = _ITERATIONS
) -> Point:
    """Newton's method within the plane through `guess` that is perpendicular to `heading`."""
    u, weights, previous = guess.copy(), problem.weights(guess), math.inf
    for _ in range(iterations):
        with np.errstate(all="ignore"):
            point, change, residual = linearize(problem, u, heading, weights)
            size = float(np.linalg.norm(change))
        if not math.isfinite(size):
            break
        # Beside a branch point the change is amplified noise, so a tiny residual also counts.
        if size < TOLERANCE or (residual < 1e-12 and size < 1e-5):
            return point
        if not size < 2 * previous and iterations == _ITERATIONS:
            break
        u, previous = u - change / max(1, 2 * size) / weights, size
    raise LostError("Newton's method does not converge")


def first_point(problem: Problem, guess: Floats, heading: Floats | None = None) -> Point:
    """A point near `guess`, patiently; by default heading where a parameter changes most."""
    if heading is None:
        weights = problem.weights(guess)
        scaled = problem.evaluate(guess).jacobian / weights
        scaled /= np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-300
        heading = np.linalg.svd(scaled).Vh[-1] / weights
        shares = (heading * weights)[-len(problem.bounds) :]
        heading *= np.sign(shares[0] if abs(shares[0]) > 1e-6 else shares[-1]) or 1
    return correct(problem, guess, heading, iterations=40)


def backwards(point: Point) -> Point:
    other = copy(point)
    other.tangent, other.orientation, other.shaken = -point.tangent, -point.orientation, None
    return other
