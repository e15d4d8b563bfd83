"""No command loses a file, and the program takes its own files back."""

import csv
import json
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci._cli import commands
from priorci._storage import files
from support.making import command

SQUARE = ["plan", "--levels", "a=2", "--levels", "b=2", "--replicates", 2]
RULE = ["optimize", "--rho", 0.5, "--df", 9, "--lam", 0.1, "--method", "slsqp"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "line",
    [
        [*SQUARE, "--output", "results.csv"],
        [*SQUARE, "--export", "results.csv"],
        [*SQUARE, "--export", "plan.json"],
        [*SQUARE, "--output", "rule.json"],
        [*SQUARE, "--run-sheet", "results.csv"],
        [*SQUARE, "--run-sheet", "runs.XLSX"],
        [*SQUARE, "--plot", "paper.pdf"],
        [*RULE, "--output", "plan.json"],
        [*RULE, "--output", "new.svg", "--plot", "new.svg"],
        ["analyse", "paper.pdf", "--plan", "plan.json", "--response", "y", "--plot", "./paper.pdf"],
    ],
)
def test_a_file_of_another_kind_is_never_replaced(line, folder):
    pytest.importorskip("matplotlib")
    assert (
        command(*SQUARE, "--output", "plan.json")[0]
        == command(*RULE, "--output", "rule.json")[0]
        == 0
    )
    (folder / "results.csv").write_text("a,b,y\n")
    (folder / "paper.pdf").write_text("%PDF-1.4 a manuscript")
    before = contents(folder)
    assert (command(*line)[0], contents(folder)) == (2, before)


def test_a_filed_plan_is_replaced_only_with_overwrite(folder):
    line = [*SQUARE, "--output", "plan.json", "--export", "plan.bin", "--run-sheet", "runs.csv"]
    assert command(*line)[::2] == command(*line)[::2] == (0, "")
    old = json.loads((folder / "plan.json").read_text())["checksum"]
    status, out, err = command(*line, "--confidence", 0.9)
    assert (status, old in err, "--overwrite" in err, out) == (2, True, True, "")
    assert old in (folder / "plan.json").read_text()
    assert command(*line, "--confidence", 0.9, "--overwrite")[::2] == (0, "")
    assert old not in (folder / "plan.json").read_text()


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("failing", [1, 2, 3])
def test_every_output_is_written_or_none_is(step, failing, folder, monkeypatch):
    command(*SQUARE, "--output", "plan.json", "--export", "plan.bin")
    before, real, calls = contents(folder), getattr(os, step), []

    def fail(*arguments):
        calls.append(arguments)
        if len(calls) == failing:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, step, fail)
    line = [*SQUARE, "--confidence", 0.9, "--output", "plan.json", "--export", "plan.bin"]
    assert (command(*line, "--run-sheet", "runs.csv")[0], contents(folder)) == (2, before)


def test_a_plot_that_fails_leaves_nothing(folder, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setenv("PATH", "")  # so there is no TeX
    line = [*SQUARE, "--output", "plan.json", "--run-sheet", "runs.csv", "--plot"]
    assert (command(*line, "plot.pgf")[0], contents(folder)) == (2, {})
    assert command(*line, "plot.pdf")[0] == command(*line, "plot.pdf")[0] == 0


def test_a_plot_of_too_many_intervals_is_refused_before_any_rule(folder, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("priorci._rules.choosing.interval_rules", None)
    (folder / "r.csv").write_text(
        "a,b,y\n" + "".join(f"{k % 30},{k // 30 % 17},{k % 7}\n" for k in range(1020))
    )
    line = "cell-means r.csv --response y --factors a b --individual --plot p.png"
    assert "510 intervals are too many" in command(*line.split())[2]


def write_text(rows, path):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=";").writerows(rows)


def write_workbook(rows, path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("levels", "resaved", "write"),
    [
        ('+N,=N,"a\rb"', {}, write_text),
        ("0,0.5,1", {"0": "0.0", "1": "1.0"}, write_text),
        ("0,0.5,1", {"0.5": "0,5"}, write_text),
        ("true,false,maybe", {"true": "TRUE", "false": "False"}, write_text),
        ("5%,7%,10%", {"5%": 0.05, "7%": 0.07, "10%": 0.1}, write_workbook),
        ("5%,7%,10%", {"5%": "5,00%"}, write_text),
    ],
)
def test_a_run_sheet_is_taken_back_however_it_was_saved(levels, resaved, write, folder):
    line = ["plan", "--levels", f"@a={levels}", "--levels", "b=2", "--replicates", 2]
    assert command(*line, "--output", "p.json", "--run-sheet", "r.csv")[0] == 0
    with open("r.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert len(rows) == 12
    assert not any(field.startswith(tuple("=+@")) for row in [header, *rows] for field in row)
    y = np.arange(12) % 6 * 10 + np.repeat([-1, 1], 6)
    filled = [[resaved.get(a, a), b, int(value)] for (a, b), value in zip(rows, y, strict=True)]
    write([[*header, "y"], *filled], "filled")
    status, out, err = command(
        "analyse", "filled", "--plan", "p.json", "--response", "y", "--format", "json"
    )
    assert (status, err) == (0, "")
    assert_allclose([cell["estimate"] for cell in json.loads(out)["cells"]], np.arange(6) * 10)


@pytest.mark.parametrize("renames", [1, 2])
def test_ctrl_c_just_after_a_rename_leaves_all_the_files_or_none(renames, tmp_path, monkeypatch):
    old, new = tmp_path / "old", tmp_path / "new"
    old.write_bytes(b"before")
    replace, done = os.replace, []

    def interrupted(*paths):
        replace(*paths)
        done.append(paths)
        if len(done) == renames:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        files.write({new: b"after", old: b"after"})
    left = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert left == ({"old": b"before"} if renames == 1 else {"old": b"after", "new": b"after"})


def test_too_little_memory_is_a_message(monkeypatch):
    monkeypatch.setitem(commands.BY_NAME, "optimize", lambda _: np.zeros(2**58))
    status, _, errors = command("optimize", "--replicates", 2)
    assert status == 1
    assert errors.startswith("priorci: error: there is not enough memory")


def test_every_route_gives_the_same_columns():
    """The columns are those that docs/reference.md lists."""
    runs = priorci.layout({"a": 2, "b": 2}, replicates=3)
    data = runs | {"y": [1.0, 2, 3, 5, 2, 3, 3, 4, 1.5, 2.2, 3.9, 4.1]}
    plan = priorci.Plan.cell_means(runs, ["a", "b"])
    results = [
        priorci.cell_means(data, "y", ["a", "b"]),
        priorci.cell_means(data, "y", ["a", "b"], simultaneous=False),
        plan.analyse(data, "y"),
        plan.apply([1, 2, 3, 4], 1.0),
    ]
    columns = {tuple(result.to_frame("pandas").columns) for result in results}
    assert len(columns) == 1 and {"se", "rho", "statistic", "df", "method"} < set(*columns)
    for result in results:
        # In a balanced 2x2, each mean's correlation with the interaction is a half.
        assert result.rho == pytest.approx([0.5] * 4)
        assert result.se == pytest.approx([result.sigma / 3**0.5] * 4)
        assert [cell["se"] for cell in json.loads(result.to_json())["cells"]] == result.se.tolist()
        assert "<table>" in result.to_html()
