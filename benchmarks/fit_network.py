"""Train the network of `diagnose`, and save it. Run `benchmarks.fit_diagnosis` afterwards.

pip install -e ".[fit]" && python -m benchmarks.fit_network
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

from foodchain_utils.series import _network as network

from . import corpus
from .timing import in_parallel

WIDTH, BATCH, EPOCHS = 32, 64, 6

Batch = tuple[Any, ...]  # inputs, labels and exponents


def gathered() -> list[Batch]:
    """All the examples, in one group for each length."""
    groups = defaultdict(list)
    for found in in_parallel(corpus.examples, corpus.SOURCES):
        for example in found:
            groups[len(example[0])].append(example)
    return [tuple(map(np.array, zip(*group, strict=True))) for group in groups.values()]


def batches(groups: list[Batch], random: np.random.Generator) -> Iterator[Batch]:
    for _ in range(EPOCHS):
        picks = []
        for group in groups:
            order = random.permutation(len(group[0]))
            picks += [(group, rows) for rows in order[len(order) % BATCH :].reshape(-1, BATCH)]
        for pick in random.permutation(len(picks)):
            group, rows = picks[pick]
            yield tuple(part[rows].astype(np.float32) for part in group)


def first_guess(features: int, random: np.random.Generator) -> dict[str, Any]:
    shapes = {"first": (3 * features, WIDTH), "summary": (WIDTH, WIDTH), "last": (WIDTH, 2)}
    for reach in network.REACHES:
        shapes[f"near {reach}"] = (3 * WIDTH, WIDTH)
        shapes[f"all {reach}"] = shapes[f"mix {reach}"] = (WIDTH, WIDTH)
    weights = {}
    for name, (rows, columns) in shapes.items():
        weights[name] = random.normal(0, 0.7 / np.sqrt(rows), (rows, columns)).astype(np.float32)
        weights[f"{name} bias"] = np.zeros(columns, np.float32)
    return weights


def train(groups: list[Batch]) -> dict[str, Any]:
    import jax  # here, so that the processes which simulate need not load it
    import optax

    def loss(weights: Any, inputs: Any, chaotic: Any, exponents: Any) -> Any:
        odds, guess = network.outputs(weights, inputs, jax.numpy).T
        target = jax.numpy.tanh(jax.numpy.nan_to_num(exponents) / 0.3)
        miss = jax.numpy.isfinite(exponents) * (guess - target)
        return (optax.sigmoid_binary_cross_entropy(odds, chaotic) + miss**2).mean()

    @jax.jit
    def improved(weights: Any, state: Any, batch: Batch) -> Any:
        value, gradient = jax.value_and_grad(loss)(weights, *batch)
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state, value

    random = np.random.default_rng(0)
    steps = EPOCHS * sum(len(group[0]) // BATCH for group in groups)
    pace = optax.warmup_cosine_decay_schedule(0, 3e-3, 300, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(1), optax.adamw(pace, weight_decay=0.03))
    weights = first_guess(groups[0][0].shape[2], random)
    state, recent = optimiser.init(weights), 1.0
    for batch in (bar := tqdm(batches(groups, random), total=steps, mininterval=30)):
        weights, state, value = improved(weights, state, batch)
        recent += (float(value) - recent) / 300
        bar.set_postfix(loss=recent, refresh=False)
    return {name: np.asarray(weight, np.float16) for name, weight in weights.items()}


if __name__ == "__main__":
    np.savez(network.WEIGHTS, **train(gathered()))
