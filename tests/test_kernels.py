"""Compiled code checks no index, and Numba's own cache misses changes, so we see to both."""

import os
import sys

import numpy as np
import pytest
from gnuradio.tagpla.core.series import fold, generate_series, sorting_orders
from gnuradio.tagpla.core.vectors import real_dot, scale
from gnuradio.tagpla.link.sync.history import cut_windows

from support.commands import run
from support.signals import noise

EXAMPLE = """
from gnuradio.tagpla.kernels import kernel

@kernel("float64[n]")
def first(values):
    return values[0] + {}
"""


def test_any_layout_and_one_row_for_all():
    frames = noise(1, 6, 10)[::2, ::-1].astype(complex)
    np.testing.assert_allclose(
        real_dot(frames, frames[:1]), (frames @ frames[0].conj()).real, rtol=1e-6
    )
    assert scale(frames[:0], 2).shape == (0, 10)


@pytest.mark.parametrize(
    "call",
    [
        lambda: real_dot(noise(1, 3, 8), noise(1, 2, 8)),
        lambda: real_dot(noise(1, 3, 8), noise(1, 3, 9)),
        lambda: real_dot(noise(1, 8), noise(1, 8)),
        lambda: fold(noise(1, 1, 4), [[0, 1, 2, 4]]),
        lambda: generate_series(noise(1, 1, 3), [[0, 1, 2, 3]]),
        lambda: cut_windows(noise(1, 100), [-60], 50),
        lambda: cut_windows(noise(1, 100), [51], 50),
    ],
)
def test_what_would_leave_an_array_is_refused(call):
    with pytest.raises(ValueError):
        call()


@pytest.mark.parametrize("size", [8, 127, 128, 16_384])
@pytest.mark.parametrize("highest", [3, 2**28, 2**32])
def test_the_interleavers_sort_is_numpys_stable_one(size, highest):
    words = np.random.default_rng(size).integers(0, highest, (40_000 // size, size), np.uint32)
    words[0, :2] = 2**32 - 1
    np.testing.assert_array_equal(sorting_orders(words), np.argsort(words, kind="stable"))


def start(folder, code="import example; print(example.first([1]))", **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    return run(sys.executable, "-B", "-c", code, cwd=folder, env=environment)


def test_a_kernel_is_compiled_once_and_again_when_its_file_changes(tmp_path):
    for addend in (1, 20):
        (tmp_path / "example.py").write_text(EXAMPLE.format(addend))
        first, second = start(tmp_path), start(tmp_path)
        assert float(first.stdout) == float(second.stdout) == 1 + addend
        assert "happens once" in first.stderr and second.stderr == ""


def test_with_nowhere_to_cache_it_still_runs_and_names_the_cure(tmp_path):
    (tmp_path / "example.py").write_text(EXAMPLE.format(1))
    (tmp_path / "__pycache__").touch()
    result = start(tmp_path, XDG_CACHE_HOME=os.devnull, HOME=os.devnull)
    assert float(result.stdout) == 2 and "NUMBA_CACHE_DIR" in result.stderr


TWINS = """
import numpy as np
from gnuradio.tagpla.kernels import kernel, subroutine

@subroutine
def doubled(value):
    return 2 * value

@kernel("int64")
def one(value):
    return doubled(value) + np.arange(3).sum()

@kernel("int64")
def other(value):
    return doubled(value) + 1234567
"""
# Each import of the file is a start, and saves the seconds that a new process would take.
RESTARTS = """
import importlib, pathlib, twins

def restart():
    importlib.reload(twins)
    assert (twins.one(1), twins.other(1)) == (5, 1234569)
    return {path: path.stat().st_ino for path in pathlib.Path().rglob("twins.*.nb?")}

def flipped(data):
    at = len(data) // 8
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]

(one,), (other,) = (pathlib.Path().rglob(f"twins.{name}-*.nbc") for name in ("one", "other"))
for damage in (
    flipped,
    lambda data: data[:1024] + bytes(4096) + data[5120:],
    lambda data: data[: len(data) // 2],
    lambda data: data[:-1],
    lambda data: b"",
    lambda data: one.read_bytes(),
):
    other.write_bytes(damaged := damage(other.read_bytes()))
    files = restart()
    assert other.read_bytes() != damaged
    assert restart() == files, "a sound file was compiled again"
assert set(files) == {one, other}, "these tests damage no other kind of file"
"""


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    (tmp_path / "twins.py").write_text(TWINS)
    assert "each start" not in start(tmp_path, RESTARTS).stderr


def test_a_cache_file_that_cannot_be_replaced(tmp_path):
    (tmp_path / "example.py").write_text(EXAMPLE.format(1))
    start(tmp_path)
    (path,) = tmp_path.rglob("*.nbc")
    path.unlink()
    path.mkdir()
    result = start(tmp_path)
    assert float(result.stdout) == 2 and "NUMBA_CACHE_DIR" in result.stderr


@pytest.mark.parametrize("first", ["", "import numba"], ids=["before Numba loads", "after"])
def test_kernels_are_compiled_although_the_user_has_disabled_numba(tmp_path, first):
    (tmp_path / "twins.py").write_text(TWINS)
    code = f"""{first}
import os
os.environ["NUMBA_DISABLE_JIT"] = "1"
import numba, twins
print(twins.one(2**62), numba.njit(lambda value: 2 * value)(2**62))
"""
    # Only compiled integers wrap round, so the user's own function has stayed Python.
    assert start(tmp_path, code).stdout.split() == [str(3 - 2**63), str(2**63)]


@pytest.mark.gnuradio
def test_a_second_start_of_the_module_compiles_nothing():
    assert run(sys.executable, "-c", "import gnuradio.tagpla.cli.bench").stderr == ""


CALLEE = """
import numpy as np
from gnuradio.tagpla.kernels import kernel

TABLE = np.array([{table}])

@kernel("int64")
def inner(value):
    return value + {literal}
"""
CALLER = """
from callee import TABLE, inner
from gnuradio.tagpla.kernels import kernel

@kernel("int64")
def outer(value):
    return inner(value) + TABLE[0]
"""
# Each import of the files is a start, and saves the seconds that a new process would take.
CHANGES = """
import importlib, pathlib, sys

for table, literal in (10, 100), (20, 100), (20, 2000):
    pathlib.Path("callee.py").write_text({callee!r}.format(table=table, literal=literal))
    importlib.invalidate_caches()
    print(importlib.import_module("caller").outer(1))
    del sys.modules["caller"], sys.modules["callee"]
"""


def test_a_kernel_is_compiled_again_when_what_it_takes_from_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    result = start(tmp_path, CHANGES.format(callee=CALLEE))
    assert result.stdout.split() == ["111", "121", "2021"] and "each start" not in result.stderr
