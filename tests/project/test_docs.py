"""Every example in the manual runs, and prints what the manual shows.

A page's blocks run in order in one folder. `python`, `r` and `sh` blocks are run; a `text` block
right after one is its output. Blocks marked `bash` install or test the package, which .ci/ does.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import priorci
from support.making import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
OTHER_PACKAGES = ("pyfixest", "lifelines", "linearmodels", "numba")  # .ci/release has them
BLOCK = re.compile(
    r"^```(python|r|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL
)


def shell(script):
    if os.name != "posix" or not shutil.which("bash"):  # on Windows, bash may start another system
        pytest.skip("needs bash")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "CMAKE_GENERATOR": "Ninja", "PYTHONUTF8": "1"}
    done = subprocess.run(
        ["bash", "-ec", script.replace(".venv/bin/", "")],
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_block(language, code, names):
    """What it prints."""
    if language == "sh":
        return shell(code)
    if language == "r":
        if not shutil.which("Rscript"):
            pytest.skip("needs R")
        for package in re.findall(r"library\((\w+)\)", code):
            if subprocess.run(
                ["Rscript", "-e", f"library({package})"], capture_output=True
            ).returncode:
                pytest.skip(f"needs the R package {package}")
        return subprocess.check_output(["Rscript", "-"], input=code, text=True)
    for package in (name for name in OTHER_PACKAGES if name in code):
        pytest.importorskip(package)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(page, checkout):
    assert "```text\n```" not in page.read_text("utf-8")
    names = {}
    # Nothing depends on Numba's block, so it goes last, where a skip hides no other.
    blocks = sorted(BLOCK.findall(page.read_text("utf-8")), key=lambda block: "numba" in block[1])
    for language, code, shown in blocks:
        printed = run_block(language, code, names)
        assert not shown or printed == shown


def test_the_readmes_first_command_prints_its_table(checkout):
    readme = (ROOT / "README.md").read_text("utf-8")
    assert f"```text\n{shell(re.search('priorci cell-means .*', readme)[0])}```" in readme


@pytest.mark.parametrize("script", ["designs", "power"])
def test_the_guides_table_is_current(script, checkout):
    assert shell(f"python examples/{script}.py") in (ROOT / "docs/guide.md").read_text("utf-8")


def test_the_logistic_example_gives_the_tables_odds_ratio(checkout):
    assert f"{83 / 117 / (62 / 138):.3f} " in shell("python examples/logistic_trial.py")


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(priorci.__all__)


def test_the_guide_for_contributors_names_only_code_that_exists():
    text = (ROOT / "docs/contributing.md").read_text("utf-8")
    part = text[text.index("### One call of") : text.index("### Writing")]
    source = "".join(path.read_text("utf-8") for path in (ROOT / "python").rglob("*.py"))
    for name in re.findall(r"`(?:\w+\.)*(\w+)`", part):
        assert re.search(rf"(def|class) {name}\b|\b{name}\b(: .*)? = |\b{name}: ", source), name


def test_the_figures_are_drawn(checkout):
    shell("python examples/figures.py")
    drawn = {path.name for path in checkout.glob("*.png")}
    assert drawn == {path.name for path in ROOT.glob("docs/*.png")}


def test_the_papers_script(checkout):
    out = shell("python examples/paper.py")
    assert re.search(r"0\.8558 +0\.837", out)
    assert re.search(r"1\.0956 +1\.087", out)
    assert {path.name for path in checkout.glob("*.png")} == {"figure_1.png", "figure_2.png"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
