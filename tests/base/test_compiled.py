import time

import numba
import numpy as np
from numba.core import cpu

from support.commands import finish, start_python
from team_solvers.base import compiled, kernel_cache
from team_solvers.base.budget import Budget

KERNEL = """from team_solvers.base.compiled import kernel
{imports}

@kernel
def {name}():
    return {value}
"""


def test_a_cached_kernel_follows_a_change_two_files_away(tmp_path):
    def write(name, value, imports=""):
        (tmp_path / f"{name}.py").write_text(KERNEL.format(name=name, value=value, imports=imports))

    def run():
        script = "from top import top; print(top.entry(), len(top.entry.stats.cache_hits))"
        return finish(start_python("-B", "-c", script, cwd=tmp_path)).out.split()

    write("top", "middle.middle()", "import middle")
    write("middle", "bottom()", "from bottom import bottom")
    write("bottom", 1)
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    write("bottom", 22)
    assert run() == ["22", "0"]


def test_compiling_does_not_use_up_a_time_limit():
    budget, seen = Budget(60), []

    def slow_to_type():
        pass

    @numba.extending.overload(slow_to_type)
    def _():
        seen.append(budget.remaining)
        time.sleep(0.01)
        seen.append(budget.remaining)
        return lambda: None

    numba.njit(lambda: slow_to_type())()
    assert seen[0] == seen[1] and budget.compile_seconds >= 0.01


def test_a_lean_kernel_is_an_ordinary_one_if_numba_drops_its_private_option(monkeypatch):
    def makes_an_array():
        return np.ones(2).sum()

    with monkeypatch.context() as patch:
        patch.delattr(cpu, "CPUTargetOptions")
        kernel = compiled.lean_kernel(makes_an_array)
    assert kernel.entry() == 2


def test_a_damaged_cache_is_rebuilt_and_an_unwritable_one_gets_one_line(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "WRITE_FAILURES", [])

    def hits():
        function = kernel_cache.cached(numba.njit(doubled))
        assert function(21) == 42
        return len(function.stats.cache_hits)

    def cut(data):
        return data[:50]

    def flipped(data):
        return data[:2000] + bytes(255 - byte for byte in data[2000:2100]) + data[2100:]

    assert [hits(), hits()] == [0, 1]
    for pattern, damage in [("*.nbc", flipped), ("*.nbc", cut), ("*.nbi", cut)]:
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert [hits(), hits()] == [0, 1]
    path.unlink()
    path.mkdir()  # Nobody can write a file there, not even root.
    assert [hits(), hits()] == [0, 0]
    (line,) = caplog.messages
    assert "cannot write to" in line and "NUMBA_CACHE_DIR" in line


def doubled(number):
    return 2 * number
