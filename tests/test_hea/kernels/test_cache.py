import ast
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, chdir
from pathlib import Path

import pytest
from support.commands import ROOT

from hea.kernels.runtime import cache
from hea.kernels.runtime.cache import claim_folder

_PROBE = """
from hea.kernels.runtime.jit import on_compilation
from hea.kernels.core.problem import Problem
from hea.kernels.core.plan import Plan
from hea.kernels.operators.loading import read_tour
from hea.kernels.core.costing import total_penalised_cost
from hea.kernels.core.penalties import LinearPenalties
import hea, numpy
instance = hea.Instance(
    depots=[[0, 0]], customers=[[3, 4]], demands=[1], capacity=1, costs=hea.Costs(model="distance")
)
with on_compilation(lambda: print("compiled")):
    plan = Plan(Problem(instance), LinearPenalties(numpy.ones(2), 1))
    read_tour(plan, numpy.array([0, 1], numpy.int32))
    print(total_penalised_cost(plan))
"""


def probe(cache):
    environment = os.environ | {"HEA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output(
        [sys.executable, "-c", _PROBE], env=environment, text=True
    ).split()


def test_a_second_start_compiles_nothing_and_an_edit_reaches_callers_in_other_files():
    shutil.copytree(ROOT / "hea", "hea", ignore=shutil.ignore_patterns("__pycache__"))
    assert probe("cache") == ["compiled", "10.0"]
    assert probe("cache") == ["10.0"]
    shutil.copytree("hea", "elsewhere/hea")
    with chdir("elsewhere"):
        assert probe("../cache") == ["10.0"], "another installation shares the compiled code"
    callee = Path("hea/kernels/core/plain_segments.py")
    callee.write_text(callee.read_text().replace("per_length * length", "per_length * 2 * length"))
    assert probe("cache") == ["compiled", "20.0"]


def test_an_unwritable_cache_only_costs_time():
    Path("file").touch()
    assert probe("file/cache") == ["compiled", "10.0"]


#: Doubles each argument, and says what it is doing. It compiles only once its input is closed.
_TOY = """
import sys
from numba.core import event
from hea.kernels.runtime.jit import kernel, on_compilation

@kernel
def add(first, second):
    return first + second

@kernel
def double(number):
    return add(number, number)

class Pause(event.Listener):
    def on_start(self, event):
        if event.data["dispatcher"] is double:
            print("compiling", flush=True)
            sys.stdin.read()

    def on_end(self, event):
        pass

event.register("numba:compile", Pause())
with on_compilation(lambda: print("missed", flush=True)):
    print(*(double(eval(number)) for number in sys.argv[1:]))
"""


@pytest.fixture
def start_toy():
    Path("toy.py").write_text(_TOY)
    with ExitStack() as stack:

        def start(*numbers, **variables):
            environment = os.environ | {"HEA_CACHE_DIR": "cache"} | variables
            command = [sys.executable, "toy.py", *map(str, numbers)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
            process = stack.enter_context(subprocess.Popen(command, env=environment, **pipes))
            stack.callback(process.kill)
            return process

        yield start


def next_word(process):
    return process.stdout.readline().decode().strip()


def remaining_words(process):
    return process.communicate(timeout=120)[0].decode().split()


def test_processes_that_start_together_compile_once_and_a_killed_one_blocks_nobody(start_toy):
    killed = start_toy(1)
    assert [next_word(killed), next_word(killed)] == ["missed", "compiling"]
    waiting = [start_toy(1), start_toy(1)]
    assert [next_word(process) for process in waiting] == ["missed", "missed"]
    killed.kill()
    for process in waiting:
        process.stdin.close()
        process.stdin = None
    assert sorted(map(remaining_words, waiting)) == [["2"], ["compiling", "2"]]

    holder = start_toy(0.25)
    assert [next_word(holder), next_word(holder)] == ["missed", "compiling"]
    assert remaining_words(start_toy(1)) == ["2"], "a warm start does not wait for the lock"


def test_writers_that_no_lock_keeps_apart_do_not_mix_up_their_code(start_toy):
    """Replays a race: both writers find no index, and the first one's index is written last."""
    remaining_words(start_toy(1))
    indexes = {path: path.read_bytes() for path in Path("cache").rglob("*.nbi")}
    for path in indexes:
        path.unlink()
    remaining_words(start_toy(0.25))
    for path, content in indexes.items():
        path.write_bytes(content)
    assert remaining_words(start_toy(1)) == ["2"]


def test_a_cache_that_fails_after_the_start_only_costs_time(start_toy):
    process = start_toy(1)
    assert [next_word(process), next_word(process)] == ["missed", "compiling"]
    (folder,) = Path("cache").iterdir()
    shutil.rmtree(folder)
    folder.symlink_to("nowhere")
    assert remaining_words(process) == ["2"]


def test_the_cache_knows_every_module_that_is_compiled():
    """A name that compiled code takes from another module is frozen into it."""
    sources = cache._sources()
    used = set()
    for source in (one for one in sources if one.name != "cache.py"):
        tree = ast.parse(source.read_text())
        modules = {
            (alias.asname or alias.name): (node.module, f"{node.module}.{alias.name}")
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hea.")
            for alias in node.names
        }
        # Outside functions and classes, a module computes constants and compiles others' functions.
        compiled = [node for node in tree.body if isinstance(node, ast.Assign | ast.FunctionDef)]
        for node in compiled:
            marks = ast.unparse(getattr(node, "decorator_list", []))
            if isinstance(node, ast.Assign) or "kernel" in marks or "inlined" in marks:
                names = {one.id for one in ast.walk(node) if isinstance(one, ast.Name)}
                used |= {modules[name] for name in names & modules.keys()}
    hashed = {".".join(one.relative_to(ROOT).with_suffix("").parts) for one in sources}
    assert len(used) > 50
    assert [choices for choices in used if hashed.isdisjoint(choices)] == []


def test_each_model_of_cpu_has_its_own_folder(start_toy):
    for process in (start_toy(), start_toy(NUMBA_CPU_NAME="generic")):
        remaining_words(process)
    assert len(list(Path("cache").iterdir())) == 2


def test_only_kernel_folders_that_have_long_been_unused_are_removed():
    root = Path("cache")
    unused, recent, running, restarted, foreign, link, new = (
        root / f"kernels-{number:016x}" for number in range(7)
    )
    claim_folder(running)
    others = [root / "roads-1", root / "kernels-mine", Path("elsewhere")]
    for folder in (unused, recent, running, restarted, foreign, *others):
        folder.mkdir(exist_ok=True)
        file = folder / ("thesis.tex" if folder == foreign else "last-used")
        file.touch()
        then = time.time() - (29 if folder == recent else 31) * 24 * 3600
        os.utime(file, (then, then))
        os.utime(folder, (then, then))
    link.symlink_to("../elsewhere")
    claim = f"import hea.kernels.runtime.cache as c; c.claim_folder(c.Path('{restarted}'))"
    subprocess.run([sys.executable, "-c", claim], check=True)
    before = set(Path().rglob("*"))
    claim_folder(new)
    assert before - set(Path().rglob("*")) == {unused, unused / "last-used"}


@pytest.mark.slow
def test_no_kernel_reads_or_writes_out_of_bounds():
    """Kernels use raw pointers. With this variable they are compiled with checked arrays."""
    code = """
import hea
from support.fleets import FEATURES, rich_instance
from support.instances import KINDS, random_instance
for kind in KINDS:
    for size in (1, 2, 11):
        for options in ({}, {"preset": "paper"}, {"solver": "aco"}):
            settings = hea.Settings(**options, effort=1)
            hea.solve(random_instance(kind, 0, size), settings, generations=5)
        hea.solve(random_instance(kind, 0, size), hea.Settings(solver="exact"), time_limit=2)
large = hea.generate(30, 600, route_size=3)
assert hea.solve(large, hea.Settings(effort=0.3), generations=5).feasible
for mix in (FEATURES, {*FEATURES} - {"backhauls"}, *([one] for one in FEATURES)):
    for size in (1, 2, 11):
        hea.solve(rich_instance(mix, 0, size), hea.Settings(effort=1), generations=5)
green = hea.generate(1, 30, features=["windows", "speeds", "charging"])
hea.solve(green, hea.Settings(effort=1), generations=1)
"""
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}  # optimising the checks takes minutes
    environment = os.environ | checked | {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
