import os
import subprocess
import sys
import time
from types import SimpleNamespace

from foodchain_utils.engine import _notice, _workers


def test_compiling_is_announced_once_and_shows_no_bar(capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    listener = _notice._Compiling()
    monkeypatch.setattr(_workers, "COMPILING", listener)
    ours, theirs = (
        SimpleNamespace(data={"dispatcher": SimpleNamespace(py_func=function)})
        for function in (_workers.run_tasks, time.sleep)
    )
    listener.on_start(theirs)
    assert capsys.readouterr().err == ""
    with _workers.Progress(1, "job") as progress:
        progress.began -= 60
        for _ in range(2):
            listener.on_start(ours)
            progress(0)
            listener.on_end(ours)
        assert progress.bar is None
    assert capsys.readouterr().err.count("Compiling the engine") == 1


def test_the_loop_for_grids_is_compiled_beside_the_first(tmp_path):
    script = """
import gc, foodchain_utils as fc
from foodchain_utils.engine import WIDE, _ahead, _kernel
_ahead.cores, _ahead.memory = lambda: 2, lambda: 8e9
decay = fc.Model({"x": "-x"}, start={"x": 1})
one = fc.simulate(decay, 1).x[-1].item()
many = fc.simulate(decay, 1, over={"x": range(50)}).x[1, -1].item()
_ahead.AHEAD.process.wait()
again = fc.simulate(decay, 1, over={"x": range(50)}).x[1, -1].item()
print(one == many == again, len(_kernel.flow_loop(WIDE, False).stats.cache_hits), gc.isenabled())
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["True", "1", "True"]
