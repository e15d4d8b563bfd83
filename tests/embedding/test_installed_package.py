"""Programs built against the installed wheel's header, library, CMake package and .pxd."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from support import exported
from support.making import ROOT, python

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def run(*command, given=None):
    program = shutil.which(str(command[0]), path=PATH)
    if program is None and command[0] == "cmake":
        pytest.skip("needs CMake and a compiler")
    done = subprocess.run(
        [program, *command[1:]],
        input=given,
        env=os.environ | {"PATH": PATH},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, *options):
    package = f"-Dpriorci_DIR={priorci.get_cmake_dir()}"
    run("cmake", "-S", ROOT / source, "-B", folder, "-GNinja", package, *options)
    run("cmake", "--build", folder)


def test_the_c_examples_agree_with_python(tmp_path):
    build("examples/c", tmp_path, "-DCMAKE_C_FLAGS=-std=c99 -Wall -Wextra -pedantic -Werror")
    lines = map(str.split, run(tmp_path / "intervals").splitlines())
    found = {name: np.array(values, float) for name, *values in lines}
    problem = priorci.Problem.cell_means(2)
    rule = priorci.Rule.from_knots(problem, found["knots"], found["b"], found["s"])
    result = rule.apply([10.2, 12.1, 11.4, 14.0], 0.9)
    assert_allclose(found["critical_value"], problem.critical_value, rtol=1e-13)
    assert_allclose(found["coverage"], rule.coverage([0, 2, 6]), rtol=1e-12)
    assert_allclose(found["volume"], rule.scaled_volume([0, 2, 6]), rtol=1e-12)
    assert_allclose([found["low"], found["high"]], [result.low, result.high], rtol=1e-13)
    assert rule.min_coverage().value >= 0.95 - 1e-7

    plan = priorci.Plan.from_estimates(target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
    plan.export(tmp_path / "ab.plan")
    rows = np.random.default_rng(0).uniform(0.1, 2, (50, 8))
    tests = "\n".join(" ".join(map(str, row)) for row in rows.tolist())
    shown = re.findall(
        r"95% interval (\S+) to (\S+)",
        run(tmp_path / "ab_stream", tmp_path / "ab.plan", given=tests),
    )
    result = plan.apply(rows[:, :4], se=rows[:, 4:])
    assert_allclose(np.array(shown, float), np.c_[result.low, result.high], atol=5.1e-5)

    y, se = np.array([0.4, 0.9, 0.1, 0.6]), np.array([0.2, 0.3, 0.25, 0.2])
    shown = run(tmp_path / "family", *map(str, np.c_[y, se].ravel().tolist()))
    targets, belief = np.vstack([np.eye(4), np.full(4, 0.25)]), np.eye(4)[1:] - np.eye(4)[0]
    result = priorci.from_estimates(y, se=se, target=targets, prior=belief, simultaneous=True)
    found = np.array(re.findall(r"(\S+) to +(\S+) +p = (\S+)", shown), float)
    assert_allclose(found, np.c_[result.low, result.high, result.p_value()], atol=6e-7)
    assert result.sample_size_ratio < 1

    for df, confidence in [(7.5, 0.9), (np.inf, 0.99)]:
        shown = run(tmp_path / "one_interval", *map(str, [1.4, 1, 0.5, 0.1, 0.2, df, confidence]))
        result = priorci.from_estimates(
            [1.4, 1],
            covariance=[[0.5, 0.1], [0.1, 0.2]],
            target=[1, 0],
            prior=[1, -1],
            df=df,
            confidence=confidence,
        )
        found = re.search(r"interval (\S+) to (\S+), p = (\S+)", shown).groups()
        assert_allclose(
            np.array(found, float), np.r_[result.low, result.high, result.p_value()], atol=2e-6
        )


def test_the_cython_examples_agree_with_python(tmp_path):
    build("examples/cython", tmp_path, f"-DPython_EXECUTABLE={sys.executable}")
    code = f"""
import sys; sys.path.insert(0, {str(tmp_path)!r})
import batch, numpy as np, priorci
from support.making import some_rule
for problem in (priorci.Problem.cell_means([2, 3, 4, 5]), priorci.Problem.contrast(-0.5, df=3)):
    rule, rng = some_rule(problem), np.random.default_rng(0)
    means, sigma = rng.normal(size=(5000, len(problem.scales))), rng.uniform(0.2, 2, 5000)
    result = rule.apply(means, sigma)
    print(np.abs(np.array(batch.intervals(rule, means, sigma)) - [result.low, result.high]).max())
try:
    batch.intervals(rule, means, -sigma)
except ValueError as error:
    print(error)
import ab_batch
from support.making import ROOT
stored = ROOT / "tests/stored"
means, se = rng.normal(size=(5000, 4)), rng.uniform(0.2, 2, (5000, 4))
result = priorci.Plan.load(stored / "plans_1/table.json").apply(means, se=se)
found = ab_batch.analyse((stored / "exported_1/table.plan").read_bytes(), means, se)
print(np.abs(np.array(found) - [result.low, result.high, result.p_value()]).max())
"""
    cells, contrast, message, planned = python(code).splitlines()
    assert max(float(cells), float(contrast), float(planned)) < 1e-12
    assert "sigma must be positive" in message


def test_the_c_interface_survives_silly_inputs_and_threads(tmp_path):
    build("tests/native", tmp_path)
    assert re.fullmatch(r"\d+ checks, 0 failures\n", run(tmp_path / "c_interface"))
    assert re.fullmatch(r"\d+ checks, 0 failures\n", run(tmp_path / "making"))
    exported.write(tmp_path)
    assert re.fullmatch(r"\d+ checks, 0 failures\n", run(tmp_path / "plans", tmp_path))


def declared(path):
    code = re.sub(r"/\*.*?\*/", "", Path(path).read_text(), flags=re.DOTALL)
    return set(re.findall(r"\bpriorci_\w+(?=\()|\bPRIORCI_[A-Z_]+(?= = \d)", code))


def test_the_pxd_declares_all_of_the_header_without_the_gil():
    pxd = Path(priorci.__file__).with_name("capi.pxd").read_text()
    names = declared(Path(priorci.get_include(), "priorci.h"))
    assert len(names) > 10
    assert names <= set(re.findall(r"\w+", pxd))
    assert re.findall("cdef extern.*", pxd) == ['cdef extern from "priorci.h" nogil:']


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF symbols")
def test_the_library_exports_only_the_header_and_needs_no_python():
    library = Path(priorci.get_library_dir(), "libpriorci.so")
    symbols = {line.split()[-1] for line in run("nm", "-D", "--defined-only", library).splitlines()}
    assert symbols == {n for n in declared(Path(priorci.get_include(), "priorci.h")) if n.islower()}
    assert " Py" not in run("nm", "-D", library)
    assert "soname: [libpriorci.so.1]" in run("readelf", "-d", library)
    assert library.with_name("libpriorci.so.1").exists()


@pytest.mark.skipif(os.name != "posix", reason="uses GCC's and Clang's flags")
@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
@pytest.mark.parametrize("header", ["runtime/errors.hpp", "simd/lanes.hpp"])
def test_fast_math_is_stopped_when_compiling(flag, header):
    command = ["c++", "-std=c++17", "-E", flag, "-I", ROOT / "csrc", ROOT / "csrc" / header]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert "priorci needs IEEE arithmetic" in done.stderr
