"""Machine code never outlives its source, and a fault on its disk costs only time.

Each case works on a copy of the package.
"""

import ast
import importlib
import json
import os
import pkgutil
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import limfb_core
from limfb_core.numerics import kernels

PACKAGE = Path(limfb_core.__file__).parent

HELPERS = """
import numpy as np
from .numerics.kernels import kernel

SCALE, TABLE = 2, np.array([10, 20])

@kernel()
def rounded(x):
    return np.floor(x)

@kernel()
def total(start=100):
    for each in (1, 2, 3):
        start += each
    return start
"""

TOYS = """
import numpy as np
from . import helpers
from .montecarlo.ageing import ANGLES
from .numerics.fastmath import phasor
from .helpers import TABLE, rounded, total
from .numerics.kernels import kernel
from .numerics.simd import above, load

_NODES = len(ANGLES)

@kernel()
def nodes():
    return _NODES

@kernel()
def vector(values):
    return above(2 * load(values, 0) - 1, 4)

@kernel()
def cosine():
    return round(phasor(np.float32(0.5))[0])

@kernel()
def constants():
    return helpers.SCALE * TABLE[1]

@kernel()
def calls_rounded():
    return rounded(1.5)

@kernel()
def calls_total():
    return total()

@kernel()
def seven():
    return 7

@kernel()
def doubled(x):
    return 2 * x

ARGUMENTS = {"vector": [np.arange(8, dtype=np.float32)]}
"""

RUN_TOYS = """
import json, sys
{before_import}
from limfb_core import toys
{after_import}
chosen = {{name: getattr(toys, name) for name in sys.argv[1:]}}
answers = {{name: toy(*toys.ARGUMENTS.get(name, [])) for name, toy in chosen.items()}}
print(json.dumps([answers, [name for name, toy in chosen.items() if toy.stats.cache_misses]]))
"""

EVALUATE = """
import json, limfb_core
from limfb_core.montecarlo.circles import scores
report = limfb_core.evaluate(codebook="selection", nt=2, nr=1, fdt=0.01, k=5, d=8)
is_compiled = bool(scores._beam_steps.stats.cache_misses)
print(json.dumps([report.results, report.standard_errors, is_compiled]))
"""

BEFORE = {
    "nodes": 65,
    "vector": 0b11111000,
    "cosine": -1,
    "constants": 40,
    "calls_rounded": 1,
    "calls_total": 106,
    "seven": 7,
}
MORE_ANGLES = "montecarlo/ageing.py", "np.pi / 2, 65)", "np.pi / 2, 129)"
FLIPPED_PACKS = (
    "numerics/simd.py",
    'bitcast(builder.fcmp_ordered(">"',
    'bitcast(builder.fcmp_ordered("<"',
)
FLIPPED_COSINE = (
    "numerics/fastmath.py",
    "cosine * cosine - sine * sine",
    "sine * sine - cosine * cosine",
)
OWN_BODY = "toys.py", "return 7", "return 8"

# The edit, the toy that it reaches, and that toy's new answer.
EDITS = {
    "a shared constant": (MORE_ANGLES, "nodes", 129),
    "simd": (FLIPPED_PACKS, "vector", 0b00000111),
    "fastmath": (FLIPPED_COSINE, "cosine", 1),
    "its own body": (OWN_BODY, "seven", 8),
    "a module's attribute": (("helpers.py", "= 2,", "= 3,"), "constants", 60),
    "an array's entry": (("helpers.py", "20]", "30]"), "constants", 60),
    "what a callee calls": (("helpers.py", "np.floor", "np.ceil"), "calls_rounded", 2),
    "a callee's tuple": (("helpers.py", "(1, 2, 3)", "(1, 2, 4)"), "calls_total", 107),
    "a callee's default": (("helpers.py", "=100", "=200"), "calls_total", 206),
}

# A limit on the size of a file, under which an index can be written and machine code cannot.
FILES_CANNOT_GROW = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
NO_FILE_CAN_BE_MADE = """
import errno, os
def refuse(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError(errno.ENOSPC, "No space left on device")
sys.addaudithook(refuse)
os.access = lambda *_: False
"""


@dataclass
class Installation:
    """A copy of the package in ``root``. Its machine code goes to any ``numba_folder``."""

    root: Path
    numba_folder: Path | None = None

    @classmethod
    def with_toys(cls, root, numba_folder=None):
        package = root / "limfb_core"
        shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
        (package / "helpers.py").write_text(HELPERS, "utf-8")
        (package / "toys.py").write_text(TOYS, "utf-8")
        return cls(root, numba_folder)

    def edit(self, name, old, new, keep_time=False):
        path = self.root / "limfb_core" / name
        text, was = path.read_text("utf-8"), path.stat()
        assert text.count(old) == 1
        path.unlink()
        path.write_text(text.replace(old, new), "utf-8")
        if keep_time:
            os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))

    def run(self, script, *arguments):
        """Without Python's own bytecode files, which an installer replaces with the source."""
        environment = os.environ | {
            "NUMBA_CACHE_DIR": str(self.numba_folder or ""),
            "LIMFB_CACHE_DIR": str(self.root / "answers"),
        }
        command = [sys.executable, "-B", "-c", script, *arguments]
        return json.loads(subprocess.check_output(command, cwd=self.root, env=environment))

    def toys(self, *names, before_import="", after_import=""):
        """Returns their answers, and the names of those that had to be compiled."""
        script = RUN_TOYS.format(before_import=before_import, after_import=after_import)
        return self.run(script, *names)

    def machine_code(self, prefix=""):
        return set((self.numba_folder or self.root).rglob(f"{prefix}*.nb[ic]"))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    installed = Installation.with_toys(tmp_path_factory.mktemp("installed"))
    assert installed.toys(*BEFORE) == [BEFORE, list(BEFORE)]
    return installed


@pytest.fixture
def installed(first_run, tmp_path):
    """With every toy compiled."""
    return Installation(shutil.copytree(first_run.root, tmp_path / "installed"))


def assert_replaced(old, new):
    assert old
    assert len(new) == len(old)
    assert not old & new


def test_an_unchanged_kernel_is_loaded_whatever_the_times_of_its_files(installed):
    files = installed.machine_code()
    for path in installed.root.rglob("*.py"):
        os.utime(path, (1e9, 1e9))
    assert installed.toys(*BEFORE) == [BEFORE, []]
    assert installed.machine_code() == files


@pytest.mark.parametrize(
    ("edit", "toy", "answer"),
    [
        pytest.param(*case, id=name, marks=() if case[0] is MORE_ANGLES else pytest.mark.slow)
        for name, case in EDITS.items()
    ],
)
def test_after_an_edit_the_new_code_runs_and_the_old_is_deleted(installed, edit, toy, answer):
    old = installed.machine_code(f"toys.{toy}.")
    installed.edit(*edit)
    assert installed.toys(toy) == [{toy: answer}, [toy]]
    assert_replaced(old, installed.machine_code(f"toys.{toy}."))


@pytest.mark.slow
def test_an_edit_compiles_only_the_kernels_that_it_reaches(installed):
    installed.edit(*MORE_ANGLES)
    assert installed.toys(*BEFORE) == [BEFORE | {"nodes": 129}, ["nodes"]]


@pytest.mark.parametrize("folder", ["__pycache__", "NUMBA_CACHE_DIR"])
@pytest.mark.slow
def test_an_upgrade_in_place_that_keeps_the_times_of_the_files(installed, folder, tmp_path):
    after = {"nodes": 129, "vector": 0b00000111, "cosine": 1, "seven": 8}
    if folder == "NUMBA_CACHE_DIR":
        installed = Installation.with_toys(tmp_path / "other", tmp_path / "numba")
        installed.toys(*after)
    old = {toy: installed.machine_code(f"toys.{toy}.") for toy in after}
    for edit in (MORE_ANGLES, FLIPPED_PACKS, FLIPPED_COSINE, OWN_BODY):
        installed.edit(*edit, keep_time=True)
    assert installed.toys(*after) == [after, list(after)]
    for toy in after:
        assert_replaced(old[toy], installed.machine_code(f"toys.{toy}."))
    assert installed.toys(*after) == [after, []]


@pytest.mark.slow
def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_under_the_new_name(installed):
    for path in installed.machine_code():
        path.unlink()
    name, old, new = FLIPPED_PACKS
    upgrade = (
        f"import pathlib; path = pathlib.Path('limfb_core', {name!r}); "
        f"path.write_text(path.read_text('utf-8').replace({old!r}, {new!r}), 'utf-8')"
    )
    assert installed.toys("vector", after_import=upgrade)[0] == {"vector": BEFORE["vector"]}
    assert installed.toys("vector")[0] == {"vector": 0b00000111}


@pytest.mark.slow
def test_evaluate_follows_an_edit_to_the_angles_that_its_kernels_tabulate(tmp_path):
    installed, steps = Installation.with_toys(tmp_path), "scores._beam_steps."
    for path in PACKAGE.rglob("*.nb[ic]"):  # The other kernels need not be compiled again.
        if not path.name.startswith(steps):
            copy = tmp_path / path.relative_to(PACKAGE.parent)
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(path, copy)
    before, errors, _ = installed.run(EVALUATE)
    old = installed.machine_code(steps)
    installed.edit(*MORE_ANGLES, keep_time=True)
    after, _, is_compiled = installed.run(EVALUATE)
    assert is_compiled
    assert_replaced(old, installed.machine_code(steps))
    for name in ("gain_exact", "throughput", "sgcs"):
        assert 0 < abs(after[name] - before[name]) <= 4 * errors[name], name

    shutil.rmtree(tmp_path / "answers")
    loaded, _, is_compiled = installed.run(EVALUATE)
    assert not is_compiled
    for name, value in after.items():
        assert loaded[name] == (value and pytest.approx(value, rel=1e-9)), name


def cut_short(content):
    return content[: len(content) // 2]


def flip_a_bit_of_the_code(content):
    """The file still unpickles, as the bit lies within a string of bytes."""
    place = len(content) // 4
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.slow
def test_damaged_files_are_compiled_again_and_replaced(installed):
    damages = {
        "nodes": (".nbc", cut_short),
        "vector": (".nbc", flip_a_bit_of_the_code),
        "cosine": (".nbc", lambda _: b""),
        "constants": (".nbi", cut_short),
        "seven": (".nbi", lambda content: bytes(len(content))),
    }
    for toy, (suffix, damage) in damages.items():
        (path,) = (each for each in installed.machine_code(f"toys.{toy}.") if each.suffix == suffix)
        path.write_bytes(damage(path.read_bytes()))
    assert installed.toys(*BEFORE) == [BEFORE, list(damages)]
    assert installed.toys(*BEFORE) == [BEFORE, []]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("full_disk", [FILES_CANNOT_GROW, NO_FILE_CAN_BE_MADE], ids=["data", "all"])
def test_a_full_disk_costs_only_time_and_is_logged_once(installed, full_disk, capfd):
    for path in installed.machine_code():
        path.unlink()
    answers = {"nodes": 65, "seven": 7}
    assert installed.toys(*answers, before_import=full_disk) == [answers, list(answers)]
    assert capfd.readouterr().err.count("kernels could not be saved") == 1
    assert [path for path in installed.machine_code() if path.suffix == ".nbc"] == []


@pytest.mark.slow
def test_an_index_that_names_the_code_of_another_signature_is_not_believed(installed):
    script = """
import json, pathlib
from limfb_core.toys import doubled
answers = [doubled(2), doubled(0.25)]
first, second = pathlib.Path(doubled.stats.cache_path).glob("toys.doubled.*.nbc")
first.write_bytes(second.read_bytes())
print(json.dumps([answers, sum(doubled.stats.cache_misses.values())]))
"""
    assert installed.run(script) == [[4, 0.5], 2]
    assert installed.run(script) == [[4, 0.5], 1]


def test_every_kernel_of_the_package_is_made_by_kernel():
    names = [each.name for each in pkgutil.walk_packages(limfb_core.__path__, "limfb_core.")]
    modules = (importlib.import_module(name) for name in names if not name.endswith("__main__"))
    values = (value for module in modules for value in vars(module).values())
    found = [value for value in values if isinstance(value, Dispatcher)]
    assert found
    assert [each for each in found if not isinstance(each._cache, kernels._KernelCache)] == []


def test_no_other_file_asks_numba_to_compile_or_to_cache():
    compilers = {"jit", "njit", "vectorize", "guvectorize", "cfunc", "stencil", "jitclass"}
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "numerics/kernels.py"}:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            assert not (isinstance(node, ast.keyword) and node.arg == "cache"), path
            assert not (isinstance(node, ast.alias) and node.name in compilers), path
            if isinstance(node, ast.Attribute) and node.attr in compilers:
                assert ast.unparse(node.value) in ("np", "numpy"), path
