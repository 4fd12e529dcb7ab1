"""Run the benchmarks' jobs, and print their results."""

import multiprocessing
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from unittest.mock import patch

from tqdm import tqdm


def best_times(
    jobs: Mapping[str, Callable[[], object]],
    rounds: int = 3,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Each job's shortest time in seconds; CPU time by default.

    The jobs take turns, so that a busy machine slows all sides alike.
    """
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            began = clock()
            job()
            best[name] = min(best[name], clock() - began)
    return best


def in_parallel(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The results in order, from one process a core, each with one thread for linear algebra."""
    with (
        patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"),
        multiprocessing.get_context("spawn").Pool() as pool,
    ):
        return [*tqdm(pool.imap(function, items), total=len(items), leave=False)]


def table(*rows: tuple[object, ...]) -> None:
    """Print a Markdown table; the first row is its heading."""
    for row in (rows[0], ("---",) * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
