"""What a new process must import before its first interval."""

from support.making import ROOT, python

ONE_CONTRAST = """
import sys, priorci
result = priorci.from_estimates(
    [1, 2, 3, 5], se=[1, 1, 1, 2], target=[-1, 1, 0, 0], prior=[1, -1, -1, 1]
)
"""
SHOW = "print(*[name for name in sys.modules if name.startswith('scipy')])"


def test_one_contrast_imports_no_scipy():
    assert python(f"{ONE_CONTRAST}result.low\n{SHOW}").split() == []


def test_printing_and_the_cube_import_neither_optimize_nor_stats():
    file = str(ROOT / "examples/nitration.csv")
    cube = f"str(priorci.cell_means({file!r}, 'yield', ['time', 'heel'], sigma=0.8))"
    imported = python(f"{ONE_CONTRAST}str(result)\n{cube}\n{SHOW}").split()
    assert not {"scipy.optimize", "scipy.stats"} & set(imported)
