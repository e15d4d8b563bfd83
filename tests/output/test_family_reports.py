"""Reports of analyses in which each estimate has its own rule."""

import csv
import io
import json
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorci import cell_means, compare
from priorci._cli import outputs
from support import experiments
from support.making import ROOT, command, text_of

BARLEY = ROOT / "examples" / "barley.csv"
OPTIONS = ["--response", "yield", "--factors", "variety", "fertiliser"]
VERSUS = ["compare", BARLEY, *OPTIONS, "--of", "fertiliser", "--versus", "none"]


@pytest.fixture(scope="module")
def result():
    return compare(BARLEY, "yield", ["variety", "fertiliser"], of="fertiliser", versus="none")


def plain_differences():
    runs = list(csv.DictReader(BARLEY.read_text().splitlines()))

    def mean(variety, fertiliser):
        cell = [r for r in runs if (r["variety"], r["fertiliser"]) == (variety, fertiliser)]
        return np.mean([float(run["yield"]) for run in cell])

    return lambda first, second, variety: mean(variety, first) - mean(variety, second)


def test_json(result):
    found, difference = json.loads(command(*VERSUS, "--format", "json")[1]), plain_differences()
    assert (found["statistic"], found["r"], found["restrictions"]) == (None, None, 2)
    assert (found["simultaneous"], found["method"]) == (True, "own rules")
    assert found["prior"] == ["variety", "fertiliser"]
    assert len(found["comparisons"]) == 4
    for record, low in zip(found["comparisons"], result.low, strict=True):
        expected = difference(record["first"], record["second"], record["levels"]["variety"])
        assert (record["second"], record["low"]) == ("none", low)
        assert record["estimate"] == pytest.approx(expected)
        assert record["rho"] ** 2 == pytest.approx(
            0.5
        )  # the other variety has half the information
        assert record["standard_low"] == pytest.approx(
            expected - found["critical_value"] * record["se"]
        )
    widths = result.half_width / result.standard.half_width
    assert found["sample_size_ratio"] == pytest.approx(widths.prod() ** 0.5)


def test_several_effects_are_a_list_of_lists():
    line = ["cell-means", BARLEY, *OPTIONS, "--prior", "variety+variety:fertiliser"]
    found = json.loads(command(*line, "--individual", "--format", "json")[1])
    assert found["prior"] == [["variety"], ["variety", "fertiliser"]]
    assert (found["simultaneous"], found["restrictions"], len(found["cells"])) == (False, 3, 6)


def test_csv_and_frames_agree(result):
    pandas = pytest.importorskip("pandas")
    table = pandas.read_csv(io.StringIO(command(*VERSUS, "--format", "csv")[1]))
    for backend in ("pandas", "polars"):
        frame = result.to_frame(backend)
        assert list(frame.columns) == list(table.columns)
        assert list(frame["first"]) == list(table["first"])
        assert_allclose(frame["high"], table["high"], rtol=1e-14)
    assert table.simultaneous.all()


def test_text_and_html_say_what_was_done():
    data = experiments.incomplete_blocks()
    data["z"] = np.cos(np.arange(len(data["y"])))
    found = cell_means(data, "y", ["a", "b"], block="block", covariates="z", simultaneous=False)
    for report in (str(found) + found.methods(), found._repr_html_() + found.methods()):
        for part in (
            "Individual 95%",
            "on 2 and 14 df",
            "averaged over the blocks, with equal weights",
            f"z = {data['z'].mean():.4g}",
            "a closed form",
            "narrower if the belief is right",
            "never over 4.9% wider",
        ):
            assert part in report


def test_blocks_and_covariates_on_the_command_line(tmp_path):
    data = experiments.latin_square() | {"z": np.cos(np.arange(36) ** 2)}
    (path := tmp_path / "square.csv").write_text(text_of(zip(*data.values(), strict=True), data))
    line = "--response y --factors a b --block row column --covariates z --individual --format json"
    found = json.loads(command("cell-means", path, *line.split())[1])
    assert (found["df"], found["blocks"]) == (36 - 6 - 5 - 5 - 1, ["row", "column"])


def test_a_plot_of_comparisons_marks_zero(result):
    plt = pytest.importorskip("matplotlib.pyplot")
    ax = result.plot()
    assert any(list(line.get_xdata()) == [0, 0] for line in ax.lines)
    assert len(ax.get_yticklabels()) == 4
    plt.close("all")


def test_a_pickle_is_whole(result):
    for made in (result, result.standard):
        opened = pickle.loads(pickle.dumps(made))
        assert (str(opened), opened.rules, opened.labels) == (str(made), made.rules, made.labels)
        assert opened.high.tolist() == made.high.tolist()


def test_a_terminal_is_told_which_rule_is_being_found(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(outputs, "_DELAY", 0)
    monkeypatch.setattr(outputs, "_INTERVAL", 0.001)
    with outputs.Progress("reading"):
        data = experiments.with_covariate()
        cell_means(data, "y", ["a", "b"], covariates="z", lam=0.0231, simultaneous=False)
    assert " of 6" in sys.stderr.getvalue()
