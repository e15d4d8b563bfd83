"""What Windows does differently. Each test also runs elsewhere, as far as it can."""

import codecs
import errno
import os
import subprocess
import sys

import pytest

import priorci
from support.making import ROOT, command

PLAN = "plan", "--levels", "a=2", "--replicates", 2, "--of", "a"
TWO_BY_TWO = *PLAN, "--levels", "b=2"


def started(*words, **options):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    line = [sys.executable, *map(str, words)]
    return subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, **options)


def test_names_that_differ_in_case_are_one_file_just_where_the_disk_says_so(tmp_path):
    (tmp_path / "Probe").touch()
    is_one = (tmp_path / "probe").exists()
    names = "--output", tmp_path / "Case.json", "--export", tmp_path / "case.JSON"
    status, _, error = command(*TWO_BY_TWO, *names)
    assert (status, "named twice" in error) == ((2, True) if is_one else (0, False))
    assert len(list(tmp_path.iterdir())) == (1 if is_one else 3)


def test_the_null_device_takes_any_output():
    assert command(*TWO_BY_TWO, "--output", os.devnull, "--export", os.devnull)[0] == 0


@pytest.mark.parametrize("words", [TWO_BY_TWO, ["--version"]])
def test_a_closed_pipe_ends_the_command_in_silence(words):
    with started("-m", "priorci", *words, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize(("level", "encoding"), [("高温", "utf-8"), ("brûl", "cp1252")])
def test_redirected_labels_stay_whole_and_in_their_columns(level, encoding):
    with started("-m", "priorci", *PLAN, "--levels", f"b=cold,{level}") as process:
        lines = process.stdout.read().decode(encoding).splitlines()
    cold, other = (next(x for x in lines if x.startswith(start)) for start in ("cold", level))
    assert other == cold.replace("cold", level)  # both are four columns wide


def test_an_example_with_greek_letters_can_be_redirected():
    with started(ROOT / "examples/designs.py") as process:
        assert "σ known" in process.stdout.read().decode()
    assert process.returncode == 0


@pytest.mark.parametrize("level", ["高温", "hot"])
def test_a_run_sheet_has_a_byte_order_mark_if_excel_needs_one(tmp_path, level):
    sheet, plan = tmp_path / "runs.csv", tmp_path / "plan.json"
    line = *PLAN, "--levels", f"b=cold,{level}", "--run-sheet", sheet, "--output", plan
    assert command(*line)[0] == command(*line)[0] == 0
    assert sheet.read_bytes().startswith(codecs.BOM_UTF8) != level.isascii()
    header, *rows = sheet.read_text("utf-8").splitlines()
    sheet.write_text(
        "\n".join([f"{header},y", *(f"{r},{k**2}" for k, r in enumerate(rows))]), "utf-8"
    )
    assert level in command("analyse", sheet, "--plan", plan, "--response", "y")[1]


def test_saving_over_an_open_file_says_to_close_it(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    rule, path = priorci.Rule.standard(priorci.Problem.cell_means(2)), tmp_path / "rule.json"
    priorci.Rule.standard(priorci.Problem.cell_means(3)).save(path)
    kept = path.read_text()
    if os.name != "nt":
        monkeypatch.setattr(os, "replace", refuse)
    with path.open(), pytest.raises(PermissionError, match="close it.*rule.json"):
        rule.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == [kept]
