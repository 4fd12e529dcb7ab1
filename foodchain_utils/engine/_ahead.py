"""While the loop for single runs is first compiled, compile the one for grids on a spare core.

Numba compiles one function at a time, so that takes a second process. It leaves its result in
Numba's cache, and until then grids use the narrow loop, which gives the same bits. If it fails,
the loop is compiled here as usual.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

from .._limits import cores, memory
from ._kernel import flow_loop
from ._vector import NARROW

_MEMORY_NEEDED = 3e9  # bytes; a second process must not crowd a small container
_SCRIPT = """
import foodchain_utils as fc
fc.simulate(fc.Model({"x": "-x"}, start={"x": 1}, timescale=1), 1, over={"x": range(99)}, threads=1)
"""


class _Ahead(event.Listener):
    process: subprocess.Popen[bytes] | None = None
    wanted = False

    def on_start(self, what: Any) -> None:
        loop = what.data["dispatcher"]
        if self.process or loop is not flow_loop(NARROW, False) or not loop.stats.cache_path:
            return
        if cores() > 1 and memory() > _MEMORY_NEEDED:
            path = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
            silent: dict[str, Any] = dict.fromkeys(
                ("stdin", "stdout", "stderr"), subprocess.DEVNULL
            )
            with suppress(OSError):
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SCRIPT],
                    env=os.environ | {"PYTHONPATH": path},
                    **silent,
                )
                atexit.register(self.stop)

    def on_end(self, what: Any) -> None:
        pass

    def busy(self) -> bool:
        """Ask for the loop for grids: is it still being compiled?"""
        self.wanted = True
        return self.process is not None and self.process.poll() is None

    def stop(self) -> None:
        """A loop that was asked for gets a little time to finish, or the next run would pay."""
        if self.process:
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                self.process.wait(15 * self.wanted)
            self.process.kill()
            self.process.wait()


AHEAD = _Ahead()
event.register("numba:compile", AHEAD)
