"""Tell the user, once, that the engine is being compiled, and collect no garbage meanwhile."""

import gc
import os
import sys
import time
from typing import Any

from numba.core import event

_WORDS = "Compiling the engine for this machine: about 10 s. It is kept for later runs."


def in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def quiet() -> bool:
    return bool(os.environ.get("TQDM_DISABLE"))


class _Compiling(event.Listener):
    """Numba reports here each function that it did not find in its cache."""

    def __init__(self) -> None:
        self._depth, self._ended, self._said = 0, -float("inf"), False
        self._collecting = False

    def last(self) -> float:
        """The last moment at which the engine was compiling, by `time.monotonic`."""
        return time.monotonic() if self._depth else self._ended

    def on_start(self, what: Any) -> None:
        if _ours(what):
            if not self._depth:  # searching Numba's many objects takes a fifth of its time
                self._collecting = gc.isenabled()
                gc.disable()
            self._depth += 1
            if not (self._said or quiet()):
                print(_WORDS, file=sys.stdout if in_notebook() else sys.stderr, flush=True)
            self._said = True

    def on_end(self, what: Any) -> None:
        if _ours(what):
            self._depth, self._ended = self._depth - 1, time.monotonic()
            if self._collecting and not self._depth:
                gc.enable()


def _ours(what: Any) -> bool:
    return str(what.data["dispatcher"].py_func.__module__).startswith(str(__package__))


COMPILING = _Compiling()
event.register("numba:compile", COMPILING)
