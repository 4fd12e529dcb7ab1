"""Fit a rule for the next value as a Gaussian process, and find its Lyapunov exponent."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from ..engine import Floats
from ._prepare import Scale

#: The distances, in standard deviations, over which a rule may bend.
WIDTHS = (0.4, 0.8, 1.6, 3.2)
#: The variance of what a rule misses, over that of the rule.
_NOISES = 8 / 4.0 ** np.arange(11)
_FEWEST_STATES = 20
_MOST_COPIED = 250  # surrogates of more states than this would be slow
_BLOCKS = 6
#: Candidates for the share that measurement error has in all the noise; the rest is shocks.
_ERROR_SHARES = np.array([0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95])


class Embedding(NamedTuple):
    """A state is the last `size` values, `lag` steps apart."""

    size: int
    lag: int


EMBEDDINGS = tuple(Embedding(*pair) for pair in [(1, 1), (2, 1), (3, 1), (5, 1), (3, 2), (4, 3)])


@dataclass(frozen=True)
class Rule:
    """A straight part, which may change with the season, plus a curved part."""

    scale: Scale
    embedding: Embedding
    width: float | None  # None for a rule without a curved part
    noise: float
    evidence: float  # the logarithm of the marginal likelihood, over that of white noise
    ahead: int


class _Cases:
    """The states that have no gap, what followed each, and how alike any two are."""

    def __init__(self, scale: Scale, embedding: Embedding, ahead: int) -> None:
        size, lag = embedding
        now = np.arange((size - 1) * lag, len(scale.values) - ahead)
        past = now[:, None] - lag * np.arange(size)
        known = ~np.isnan(scale.values[past].sum(axis=1) + scale.values[now + ahead])
        self.past, self.times = past[known], now[known] + ahead
        self.future = scale.values[self.times]
        self.states = scale.values[self.past] / np.sqrt(size)
        self.bends = scale.bends[0][self.past] / size**0.25
        self.distance = cdist(self.bends, self.bends, "sqeuclidean")
        self.season: Floats | float = 1.0
        if scale.season:
            by_gap = np.exp(np.cos(2 * np.pi / scale.season * np.arange(len(scale.values))) - 1)
            self.season = 0.7 + 0.3 * by_gap[np.abs(self.times[:, None] - self.times)]
        self.straight = (1 + self.states @ self.states.T) * self.season

    def curved(self, width: float | None) -> Floats:
        if width is None:
            return np.zeros_like(self.distance)
        return np.exp((self.distance * (-0.5 / width**2)).clip(-50)) * width


def rules(
    scale: Scale, embeddings: Iterable[Embedding], widths: Iterable[float | None], ahead: int = 1
) -> Iterator[Rule]:
    """For each embedding that leaves enough states, and each width, the likeliest rule."""
    level = 1  # of the noise; each search begins where the last one ended
    for embedding in embeddings:
        cases = _Cases(scale, embedding, ahead)
        if len(cases.times) < _FEWEST_STATES + embedding.size:
            continue
        for width in widths:
            level, likelihood = _likeliest(
                cases.straight + cases.curved(width), cases.future, level
            )
            evidence = likelihood + float(scale.offset[cases.times].sum())
            yield Rule(scale, embedding, width, _NOISES[level], evidence, ahead)


def _likeliest(kernel: Floats, future: Floats, level: int) -> tuple[int, float]:
    """Climb from this level of noise to the likeliest, and give its log-likelihood too."""

    @cache
    def likelihood(level: int) -> float:
        if not 0 <= level < len(_NOISES):
            return -np.inf
        factor = _cholesky(kernel, _NOISES[level])
        misses = lapack.dtrtrs(factor, future, lower=True)[0]
        variance = misses @ misses / len(future) + 1e-300
        return float(-len(future) / 2 * (1 + np.log(variance)) - np.log(factor.diagonal()).sum())

    for step in (1, -1):
        while likelihood(level + step) > likelihood(level):
            level += step
    return level, likelihood(level)


def _cholesky(kernel: Floats, noise: float) -> Floats:
    matrix = kernel.copy()
    matrix.flat[:: len(matrix) + 1] += noise
    return lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)[0]


def _solved(rule: Rule) -> tuple[_Cases, Floats, Floats]:
    """The cases, the inverse of their covariance, and the weight that the rule gives to each."""
    cases = _Cases(rule.scale, rule.embedding, rule.ahead)
    factor = _cholesky(cases.straight + cases.curved(rule.width), rule.noise)
    half = np.tril(lapack.dpotri(factor, lower=True)[0])
    inverse = half + np.tril(half, -1).T
    return cases, inverse, inverse @ cases.future


def forecasts(rule: Rule) -> tuple[Floats, Floats]:
    """Each value's forecast by the rule fitted without it, and the value itself."""
    cases, inverse, weights = _solved(rule)
    return cases.future - weights / inverse.diagonal(), cases.future


def error(rule: Rule) -> float:
    """The share of the variance that those forecasts miss."""
    found, truth = forecasts(rule)
    return float(np.mean((found - truth) ** 2) / (truth.var() + 1e-12))


def _slopes(rule: Rule, cases: _Cases, weights: Floats) -> Floats:
    """At each state, the derivative with respect to each past value, which is the last axis."""
    size, curved, columns = rule.embedding.size, cases.curved(rule.width), []
    for past, state, bend in zip(cases.past.T, cases.states.T, cases.bends.T, strict=True):
        steepness = rule.scale.bends[1][past, None] / size**0.25
        pull = curved * (bend - bend[:, None]) * steepness / (rule.width or 1) ** 2
        columns.append((pull + cases.season * state / np.sqrt(size)) @ weights)
    return np.stack(columns, axis=-1)


def slopes(rule: Rule) -> Floats:
    """A row for each forecast, and a column for each past value that it is made from."""
    cases, _, weights = _solved(rule)
    return _slopes(rule, cases, weights)


def cleaned(rule: Rule) -> Rule:
    """The rule fitted again, to the series less its likeliest measurement errors.

    A shock spoils one forecast. An error also spoils the next ones, in proportion to the slopes.
    """
    cases, (found, truth) = _solved(rule)[0], forecasts(rule)
    rows, values = np.arange(len(truth)), rule.scale.values
    effect = np.zeros((len(rows), len(values)))  # of each value's error on each miss
    effect[rows, cases.times], effect[rows[:, None], cases.past] = 1, -slopes(rule)
    gains, axes = np.linalg.eigh(effect @ effect.T)
    misses = (truth - found) @ axes
    variances = 1 + np.outer(_ERROR_SHARES, gains - 1)
    spreads = np.mean(misses**2 / variances, axis=1) + 1e-300
    likelihoods = -(len(rows) * np.log(spreads) + np.log(variances).sum(axis=1)) / 2
    share = special.softmax(likelihoods) @ _ERROR_SHARES
    weighted = misses / (1 + share * (gains - 1))
    errors = share * effect.T @ (axes @ weighted)
    widths = [rule.width, rule.width and rule.width / 1.5]
    again = rules(replace(rule.scale, values=values - errors), [rule.embedding], widths)
    return max(again, key=lambda rule: rule.evidence)


def exponent(rule: Rule) -> tuple[float, float]:
    """The rule's largest exponent per step, and a margin from leaving out each sixth in turn."""
    cases, inverse, weights = _solved(rule)
    (size, lag), count = rule.embedding, len(weights)
    fits, used = np.tile(weights, (1 + _BLOCKS, 1)), np.ones((1 + _BLOCKS, count), bool)
    for row, block in enumerate(np.array_split(np.arange(count), _BLOCKS), 1):
        fits[row] -= inverse[:, block] @ np.linalg.solve(inverse[block][:, block], weights[block])
        used[row, block] = False

    # The slopes of each fit at each state are the top row of a Jacobian; the rest shifts the past.
    tops = np.zeros((count, len(fits), (size - 1) * lag + 1))
    tops[:, :, ::lag] = _slopes(rule, cases, fits.T)
    vectors, growth = np.ones(tops.shape[1:]), []
    for rows in (*tops[:12], *tops):  # the first few only align the vectors
        vectors = np.column_stack([(rows * vectors).sum(axis=1) + 1e-100, vectors[:, :-1]])
        lengths = np.sqrt((vectors * vectors).sum(axis=1))
        vectors /= lengths[:, None]
        growth.append(lengths)
    centre, *parts = np.log(growth[-count:]).clip(-10).T.mean(axis=1, where=used)
    margin = stats.t.ppf(0.95, _BLOCKS - 1) * np.sqrt((_BLOCKS - 1) * np.var(parts))
    return float(centre), float(margin)


def against_surrogates(scale: Scale, count: int) -> list[float]:
    """The evidence for a curved rule over a straight one: in the series, then in each surrogate."""
    pairs = np.flatnonzero(np.isfinite(np.diff(scale.values)))
    start = pairs[-_MOST_COPIED:][0]
    scale, recent, gains = replace(scale, usual=scale.usual[start:]), scale.values[start:], []
    for values in (recent, *_surrogates(recent, count)):
        found = [*rules(scale.holding(values), EMBEDDINGS[:3], (None, 0.6, 1.2, 2.4))]
        evidence = np.reshape([rule.evidence for rule in found], (-1, 4))
        curved = special.logsumexp(evidence[:, 1:]) - np.log(3)
        gains.append(float(curved - special.logsumexp(evidence[:, 0])))
    return gains


def _surrogates(values: Floats, count: int) -> Floats:
    """Random series with the same values and gaps, whose ranks have the same rhythms (IAAFT)."""
    known, steps = ~np.isnan(values), np.arange(len(values))
    # Only a shifted copy of a spiky series has both its values and its spectrum; so use ranks.
    normal = special.ndtri(stats.rankdata(values[known]) / (known.sum() + 1))
    filled = np.interp(steps, steps[known], normal)
    # The Fourier transform joins the two ends. A jump there would make every copy too rough.
    jump = filled[-1] - filled[0]
    slope = np.linspace(0, jump, len(filled)) * (abs(jump) > 2 * np.diff(filled).std())
    filled = filled - slope
    ranked, spectrum = np.sort(filled), np.abs(np.fft.rfft(filled))
    copies = filled[np.random.RandomState(0).rand(count, len(filled)).argsort(axis=1)]
    for _ in range(30):
        shaped = np.fft.irfft(spectrum * np.exp(1j * np.angle(np.fft.rfft(copies))), len(filled))
        np.put_along_axis(copies, shaped.argsort(axis=1), ranked[None], axis=1)
    ranks = (copies + slope)[:, known].argsort(axis=1).argsort(axis=1)
    copies[:, known] = np.sort(values[known])[ranks]
    return np.where(known, copies, np.nan)
