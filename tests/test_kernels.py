"""Compiled code checks no index and notices no stale cache, so these rules stand in for that."""

import ast
import os
import sys

import numpy as np
import pytest
from gnuradio.tagpla.core.series import fold, generate_series, sorting_orders
from gnuradio.tagpla.core.vectors import real_dot, scale
from gnuradio.tagpla.link.sync.downconverter import cut_windows

from support.commands import run
from support.paths import ROOT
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


def start(folder, **variables):
    code = "import example; print(example.first([1]))"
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


def test_a_second_start_of_the_module_compiles_nothing():
    assert run(sys.executable, "-c", "import gnuradio.tagpla.cli.bench").stderr == ""


def names_in(node):
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def foreign_names_in_kernels(source):
    """Those imported from our other files, and constants computed from them."""
    foreign, used = set(), set()
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            foreign |= {alias.asname or alias.name for alias in node.names}
        elif isinstance(node, ast.Assign) and names_in(node.value) & foreign:
            foreign |= names_in(node.targets[0])
        elif isinstance(node, ast.FunctionDef):
            if {"kernel", "subroutine"} & set().union(*map(names_in, node.decorator_list)):
                used = used.union(*map(names_in, node.body))
            else:
                foreign.add(node.name)
    return used & foreign


def test_no_kernel_depends_on_another_file():
    stale = "from .a import A\nB = 2 * A\n@kernel()\ndef f(): return B"
    assert foreign_names_in_kernels(stale) == {"B"}
    for path in (ROOT / "python" / "tagpla").rglob("*.py"):
        assert not foreign_names_in_kernels(path.read_text()), path
