"""The cache of machine code: what it is kept by, and that it heals."""

import os
import subprocess
import sys

import pytest

from planlib.lp.jit import compiled
from planlib.lp.jit.kernel_files import KernelFiles
from tests.support import DAMAGES


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_kernel_is_noticed_before_the_clock_starts(tmp_path, damage):
    files = KernelFiles(tmp_path, "anneal")
    files.write("signature", b"machine code" * 9)
    assert files.are_whole() and files.read("signature") == b"machine code" * 9
    (path,) = tmp_path.iterdir()
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert not files.are_whole() and files.read("signature") is None


KERNEL = """
from pathlib import Path
from planlib.lp.jit import compiled
compiled._homes = lambda: [Path("cache")]
def plus_one(x):
    return x + 1
def run():
    kernel = compiled.entry_kernel(plus_one)
    print(compiled.is_compiled(kernel), kernel(1), len(kernel.stats.cache_hits))
run()
(path,) = Path("cache").rglob("*.bin")
path.write_bytes(path.read_bytes()[:100])
run()
run()
print(len(str(path.relative_to("cache"))))
"""


def test_a_damaged_compile_cache_heals_and_its_paths_are_short(tmp_path):
    (tmp_path / "script.py").write_text(KERNEL)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    *calls, length = run.stdout.splitlines()
    assert calls == ["False 2 0", "False 2 0", "True 2 1"] and int(length) < 60, run.stderr


@pytest.mark.parametrize("name", ["llvmlite.binding.get_host_cpu_name", "numba.__version__"])
def test_the_cache_is_for_one_processor_and_version(monkeypatch, name):
    before = compiled.cache_key()
    monkeypatch.setattr(name, "0.1" if "version" in name else lambda: "another")
    assert compiled.cache_key() != before


def test_kernels_run_with_no_writable_folder(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "script.py").write_text(
        "from pathlib import Path\nfrom planlib.lp.jit import compiled\n"
        "compiled._homes = lambda: [Path('file/cache')]\n"
        "print(compiled.cache_folder(), compiled.entry_kernel(lambda x: x + 1)(1))"
    )
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=os.environ, capture_output=True, text=True
    )
    assert run.stdout == "None 2\n", run.stderr


def test_the_key_follows_a_kernel_wherever_it_lies_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_PACKAGE", tmp_path)
    (tmp_path / "new").mkdir()
    before = compiled.cache_key()
    (tmp_path / "new/words.py").write_text("TITLE = 'Plan'")
    assert compiled.cache_key() == before
    (tmp_path / "new/loop.py").write_text("from planlib.lp.jit.compiled import kernel")
    assert compiled.cache_key() != before
