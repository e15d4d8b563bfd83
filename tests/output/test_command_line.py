import json
import os
import subprocess
import sys

import pytest

from priorci import Problem, Rule, _core
from support.making import MEANS, SIGMA, analyse, command, text_of

COLUMNS = ["--response", "y", "--factors", "dose", "heat"]


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs.csv").write_text(text_of())
    return ["cell-means", "runs.csv", *COLUMNS]


def test_json(runs):
    status, out, err = command(*runs, "--format", "json")
    found, expected = json.loads(out), analyse("runs.csv")
    assert (status, err, found["df"], found["sigma"]) == (0, "", 8, pytest.approx(SIGMA))
    assert found["cells"][1]["levels"] == {"dose": "high", "heat": "no"}
    assert [cell["estimate"] for cell in found["cells"]] == MEANS
    assert [cell["low"] for cell in found["cells"]] == expected.low.tolist()
    assert json.loads(command(*runs, "--format", "json", "--sigma", 2)[1])["df"] is None


def test_tuning_options_reach_the_analysis(runs):
    def found(*options):
        return json.loads(command(*runs, "--format", "json", *options)[1])

    assert found("--max-loss", 0.05)["max_sample_size_ratio"] == pytest.approx(1.05, abs=1e-4)
    tuned = found("--prior", "heat", "--lam", 0.2, "--confidence", 0.9, "--sigma", 2, "--df", 5)
    assert [tuned[key] for key in ("prior", "lam", "confidence", "df")] == [["heat"], 0.2, 0.9, 5]


def test_a_rule_filed_beforehand(runs):
    assert command("optimize", "--replicates", 3, "--lam", 0.3, "--output", "rule.json")[0] == 0
    assert Rule.load("rule.json").problem == Problem.cell_means(3)
    assert command(*runs, "--rule", "rule.json") == command(
        *runs, "--lam", 0.3, "--equal-var", "yes"
    )


def test_optimize_for_other_designs():
    def found(*options):
        return json.loads(command("optimize", "--format", "json", "--method", "slsqp", *options)[1])

    assert found("--replicates", 4, 4, 6, 5, "--r", 8)["sample_size_ratio_at_0"] == pytest.approx(
        0.8903, abs=2e-4
    )
    assert len(found("--replicates", 2, "--factors", 3, "--knots", 4)["loadings"]) == 8
    assert found("--rho", -0.7, "--df", "inf", "--knots", 0, 2, 4, 7)["knots"] == [0, 2, 4, 7]


def test_plots_are_written(runs, tmp_path):
    pytest.importorskip("matplotlib")
    assert command(*runs, "--plot", "cells.pdf")[0] == 0
    assert command("optimize", "--replicates", 2, "--plot", "rule.png")[0] == 0
    assert (tmp_path / "cells.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "rule.png").read_bytes().startswith(b"\x89PNG")
    assert "ends in .png" in command(*runs, "--plot", "runs.csv")[2]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--confidence", 95], "give 0.95"),
        (["--confidence", "95%"], "as a fraction"),
        (["--response", "z"], "the columns are"),
        (["--rule", "none.json"], "none.json: No such file"),
        (["--rule", "runs.csv"], "not a saved rule"),
        (["--lam", 1, "--max-loss", 10], "give 0.1"),
        (["--plot", "nowhere/plot.png"], "folder that exists"),
        (["--sheet", "1"], "only to workbooks"),
        (["--decimal", ";"], "decimal must be"),
        (["--encoding", "klingon"], "no text encoding"),
    ],
)
def test_a_mistake_is_a_short_message_and_status_2(runs, extra, message):
    status, out, err = command(*runs, *extra)
    assert (status, out) == (2, "")
    assert message in err
    assert len(err.splitlines()) <= 2


def test_version_tells_the_path_and_the_threads():
    out = command("--version")[1]
    assert f"instruction set: {_core.instruction_set()}" in out
    assert f"threads: {_core.thread_count()}" in out


def test_standard_input_and_warnings_in_a_pipe():
    done = subprocess.run(
        [sys.executable, "-m", "priorci", "cell-means", "-", *COLUMNS],
        input=(text_of().replace("yes", "sí") + "low,no,NA\n").encode("utf-16"),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert done.returncode == 0
    assert done.stderr.splitlines() == [
        b"priorci: warning: dropped 1 row with a missing response, at row 14"
    ]
    assert "sí".encode() in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    code = """
import time, priorci._cli.outputs
with priorci._cli.outputs.Progress("working"):
    time.sleep(1.6)
"""
    ours, theirs = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(theirs, (24, 80))
    with subprocess.Popen([sys.executable, "-c", code], stderr=theirs):
        assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
    os.close(theirs)
    assert os.read(ours, 1000).startswith(b"\rworking (00:0")
    os.close(ours)


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_every_format_warns_of_a_rule_that_loses_coverage(runs, form):
    Rule.naive(Problem.cell_means(3)).save("naive.json")
    status, out, err = command(*runs, "--rule", "naive.json", "--format", form)
    assert status == 0
    assert "does not keep 95%" in (out if form == "table" else err)
    assert form != "json" or "does not keep 95%" in json.loads(out)["warning"]


def test_a_plot_whose_writer_is_missing(runs, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setenv("PATH", "")  # so there is no TeX
    status, _, err = command(*runs, "--plot", "cells.pgf")
    assert (status, (tmp_path / "cells.pgf").exists()) == (2, False)
    assert "writer for that format failed" in err


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
def test_a_rule_saved_to_standard_output_adds_to_a_log(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    line = [
        sys.executable,
        "-m",
        "priorci",
        "optimize",
        "--replicates",
        "2",
        "--output",
        "/dev/stdout",
    ]
    with log.open("a") as out:
        subprocess.run(line, stdout=out, check=True)
    assert log.read_text().startswith('earlier\n{\n  "format"')
    assert "Minimum coverage" in log.read_text()
