"""Living in someone else's process: threads, forks and imports."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from priorci import Problem, _core, optimize
from support.making import ROOT, python, some_rule

needs_openmp = pytest.mark.skipif(not _core.HAS_OPENMP, reason="built without OpenMP")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork")


def test_results_are_identical_for_any_thread_count():
    code = """
import hashlib, pickle, numpy as np, priorci
problem, rng = priorci.Problem.cell_means([2, 3, 4, 5]), np.random.default_rng(0)
rule = priorci.optimize(problem)
gamma, means = rng.uniform(0, 12, 2600), rng.normal(size=(100_000, 4))
results = [rule, priorci.optimize(problem, method="slsqp", knots=12), rule.min_coverage()]
results += [rule.coverage(gamma), rule.scaled_volume(gamma[:70]), rule.apply(means, 1).low]
results += [rule.coverage(means), priorci.optimize(problem, lam=0.02, max_loss=0.1, method="slsqp")]
family = {"target": np.eye(20)[1:], "prior": np.eye(20)[1:] - np.eye(20)[0], "df": 40}
results += [priorci.from_estimates(gamma[:20], se=1 + gamma[20:40] / 12, **family).low]
batch = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1], "se": rng.uniform(0.5, 2, means.shape)}
results += [priorci.from_estimates(means, **batch).p_value()]
print(hashlib.sha256(pickle.dumps(results)).hexdigest())
"""
    digests = {python(code, OMP_NUM_THREADS=n, OPENBLAS_NUM_THREADS=n) for n in ("1", "2", "5")}
    assert len(digests) == 1


def test_many_python_threads_at_once():
    # No other test has these counts, so the threads race to build the kernel's table.
    rule, gamma = some_rule(Problem.cell_means([7, 8, 9, 11])), np.linspace(0, 9, 40)
    means = np.random.default_rng(0).normal(size=(40_000, 4))

    def work(method):
        best = optimize(rule.problem, knots=4, method=method)
        return rule.coverage(gamma).tobytes(), rule.apply(means, 1).low.tobytes(), best

    methods = ["slsqp", "trust-constr"]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, methods * 4)) == [work(method) for method in methods] * 4


@needs_posix
def test_a_forked_worker_after_the_parent_has_used_openmp():
    code = """
import multiprocessing, numpy as np, priorci
from support.making import some_rule
def work(count):
    return some_rule(priorci.Problem.cell_means([2, 2, 2, count])).coverage(np.arange(9)).tolist()
work(2)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(work, [2, 3]).get(60) == [work(2), work(3)])
"""
    assert python(code, OMP_NUM_THREADS="2") == "True\n"


@needs_openmp
@pytest.mark.skipif(sys.platform != "linux", reason="needs GNU OpenMP")
def test_a_child_that_imports_priorci_after_another_library_used_openmp():
    loaded = [own["filepath"] for own in threadpool_info() if own["prefix"] == "libgomp"]
    if not loaded:
        pytest.skip("built with another OpenMP")
    code = f"""
import ctypes, os, signal
region = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
ctypes.CDLL({loaded[0]!r}).GOMP_parallel(region, None, 2, 0)
if os.fork() == 0:
    signal.alarm(60)
    import priorci
    print(priorci.Rule.naive(priorci.Problem.cell_means(2)).coverage(range(64))[-1], flush=True)
    os._exit(0)
print(os.wait()[1])
"""
    assert python(code, OMP_NUM_THREADS="2").split() == ["0.95", "0"]


@needs_openmp
def test_threadpoolctl_sets_the_limit():
    for limit in (1, 3):
        with threadpool_limits(limit, user_api="openmp"):
            assert _core.thread_count() == limit


@needs_openmp
@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_no_thread_starts_under_a_limit_of_one():
    code = """
import os, numpy as np, priorci, threadpoolctl
from support.making import some_rule
for limit in (1, 3):
    before = len(os.listdir("/proc/self/task"))
    with threadpoolctl.threadpool_limits(limit, user_api="openmp"):
        some_rule(priorci.Problem.cell_means(2)).coverage(np.arange(64))
    print(len(os.listdir("/proc/self/task")) - before)
"""
    assert python(code).split() in (["0", "1"], ["0", "2"])  # the second helper may start late


def test_nothing_heavy_loads_before_it_is_needed():
    code = f"""
import sys, priorci
from support.making import some_rule
def loaded():
    heavy = "scipy matplotlib narwhals pandas polars pyarrow python_calamine statsmodels"
    print(*(name for name in heavy.split() if name in sys.modules), "-")
rule = some_rule(priorci.Problem.cell_means(1, df=float("inf")))
rule.coverage(1), rule.apply([1, 2, 3, 4], 1).low, rule.min_coverage()
arguments = {str(ROOT / "examples/nitration.csv")!r}, "yield", ["time", "heel"]
str(priorci.cell_means(*arguments, sigma=0.8, rule=rule))
loaded()
priorci.cell_means(*arguments, sigma=0.8)
loaded()
"""
    assert python(code).splitlines() == ["-", "-"]


def test_a_missing_extra_says_what_to_install():
    code = """
import io, sys
sys.modules.update(dict.fromkeys(["matplotlib", "python_calamine", "pandas", "polars", "pyarrow"]))
import priorci
rule = priorci.Rule.standard(priorci.Problem.cell_means(2))
result, workbook = rule.apply([1, 2, 3, 4], 1), io.BytesIO(b"PK\\x03\\x04")
read = lambda: priorci.cell_means(workbook, "y", ["A", "B"])
for call in (rule.plot, result.plot, result.to_frame, read):
    try:
        call()
    except ImportError as error:
        print(str(error).split("pip install ")[1])
"""
    assert python(code).split() == ["matplotlib", "matplotlib", "pandas", "python-calamine"]
