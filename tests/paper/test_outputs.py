"""Letters, tables, figures, paragraphs and reports, for every kind of result."""

import io
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import priorci
from support.making import command

pyplot = pytest.importorskip("matplotlib.pyplot")
NASTY = [r"\input{x} $a_b^2$ 5% & #~", "<script>alert(1)</script>|*x*", "[=SUM(A1)] µg ≥ α--β"]


@pytest.fixture(autouse=True)
def closing():
    yield
    pyplot.close("all")


def experiment(levels, replicates=4, seed=0, spread=2):
    runs = pd.DataFrame(priorci.layout(levels, replicates=replicates))
    rng = np.random.default_rng(seed)
    means = rng.normal(20, spread, len(runs) // replicates)[runs.groupby(list(levels)).ngroup()]
    return runs.assign(y=rng.normal(means).round(), count=rng.poisson(means / 4))


def results():
    import statsmodels.formula.api as formula

    runs = experiment({"a": NASTY, "_b": ["_first", "a level with a rather long name"]}, 8)
    factors, pair = ["a", "_b"], runs.assign(_b=runs._b.str[0])
    table = {"name": NASTY, "d": [1, 2, 0.5], "se": [1, 0.4, 9]}
    return {
        "means": priorci.cell_means(runs, "y", factors),
        "logarithms": priorci.compare(runs, "y", factors, of="a", log=True),
        "counts": priorci.compare(runs, "count", factors, of="_b", outcome="poisson"),
        "fit": priorci.compare(formula.poisson("count ~ a * _b", pair).fit(disp=False), of="a"),
        "estimates": priorci.from_estimates(
            dict(zip(NASTY, [1, 2, 3], strict=True)), se=1, target=NASTY[:2], prior=[1, -1, 0]
        ),
        "groups": priorci.from_groups(table, "d", se="se", label="name"),
        "subgroups": priorci.subgroups(runs, "y", "_b", "a"),
    }


pytest.importorskip("statsmodels")
RESULTS = results()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(seed=st.integers(0, 999), levels=st.integers(2, 9), spread=st.sampled_from([0.5, 1.5, 5]))
def test_two_means_share_a_letter_just_if_they_do_not_differ(seed, levels, spread):
    runs = experiment({"a": levels, "b": 2}, 6, seed, spread).sample(frac=0.8, random_state=seed)
    result = priorci.compare(
        runs, "y", [*"ab"], of="a", simultaneous=False, levels={"a": range(1, levels + 1)}
    )
    table = result.letters().set_index([*"ab"])
    assert_allclose(table["mean"], runs.groupby([*"ab"]).y.mean()[table.index])
    for (first, second, b), p in zip(result.labels, result.p_value(), strict=True):
        assert (p < 0.05) == set(table.letters[first, b]).isdisjoint(table.letters[second, b])


def test_letters_say_what_to_ask_for():
    runs = experiment({"a": 3, "b": 2})
    for result in (
        RESULTS["means"],
        RESULTS["groups"],
        priorci.compare(runs, "y", [*"ab"], of="a", versus=1),
    ):
        with pytest.raises(ValueError, match="all pairs: use compare"):
            result.letters()


def assert_nothing_is_clipped(ax):
    ax.figure.canvas.draw()
    drawn, page = ax.figure.get_tightbbox(), ax.figure.bbox_inches.padded(0.02)
    assert page.contains(drawn.x0, drawn.y0) and page.contains(drawn.x1, drawn.y1)


@pytest.mark.parametrize("name", RESULTS)
def test_no_label_or_legend_is_clipped(name):
    kinds = [None] + ["means"] * (name in ("logarithms", "counts", "fit"))
    for kind in kinds:
        assert_nothing_is_clipped(RESULTS[name].plot(kind=kind))
        ax = pyplot.subplots(figsize=(9, 5))[1]
        assert RESULTS[name].plot(ax, kind=kind) is ax
        assert_nothing_is_clipped(ax)


def test_the_means_are_upright_and_tied_observations_are_apart():
    runs = experiment({"time": [0, 1, 7], "b": ["x", "y"]}, 9)
    result = priorci.cell_means(runs, "y", ["time", "b"])
    ax = result.plot()
    ends = np.vstack([np.array(bars.lines[2][0].get_segments())[:, :, 1] for bars in ax.containers])
    assert_allclose(ends, np.c_[result.low, result.high])
    points = np.vstack(
        [line.get_xydata() for line in ax.lines if line.get_label() == "observations"]
    )
    assert sorted(points[:, 1]) == sorted(runs.y) and len(np.unique(points, axis=0)) == len(runs)
    joined = [line for line in ax.lines if line.get_linestyle() != "None"]
    assert [np.diff(line.get_xdata()).round(9).tolist() for line in joined] == [[1, 6]] * 2


def test_a_forest_plot_has_its_counts_a_log_axis_and_an_arrow():
    table = {
        "arm": [0, 1] * 3,
        "g": [*"aabbcc"],
        "died": [30, 20, 9, 8, 0, 2],
        "n": [90, 80, 40, 40, 9, 7],
    }
    ax = priorci.subgroups(
        table, "died", "arm", "g", outcome=priorci.Binomial("n", scale="ratio")
    ).plot()
    texts = [text.get_text() for text in ax.texts]
    assert {"All patients", "30/127", "39/139", "g", "20/80"} <= set(texts)
    assert any(text.startswith("0.75 (") for text in texts)  # That is 20/80 over 30/90.
    assert ax.get_xscale() == "log" and ">" in [line.get_marker() for line in ax.lines]


@pytest.mark.parametrize("name", RESULTS)
def test_the_printed_report_is_short_and_the_rest_is_in_the_methods(name):
    above, _, below = str(RESULTS[name]).split("\n\n")
    assert len(above.splitlines()) <= 4
    assert (
        len([line for line in below.splitlines() if not line.startswith(("Note:", "Warning:"))])
        <= 3
    )
    assert not re.search(r"\b(cube|runs?)\b", above + below)
    methods = RESULTS[name].methods()
    assert "Kabaila and Giri" in methods and priorci.__version__ in methods and "\n" not in methods
    assert "not symmetric" in methods and "differs from the standard p-value" in methods


def test_markdown_keeps_labels_as_text():
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable("table")
    cells = Text(parser.render(RESULTS["groups"].to_markdown())).parts
    assert set(NASTY) <= set(cells) and "2.0" in " ".join(cells)


def test_latex_keeps_labels_as_text(tmp_path):
    tables = "\n\\clearpage\n".join(result.to_latex() for result in RESULTS.values())
    assert r"\textbackslash{}input\{x\} \$a\_b\textasciicircum{}2\$ 5\% \& \#" in tables
    if not shutil.which("pdflatex"):
        pytest.skip("needs LaTeX")
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}", "utf-8"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-1000:]


class Text(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.parts, self.tags = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.parts.append(data)


def test_one_html_file_has_every_kind_of_result(tmp_path):
    priorci.report(RESULTS, path := tmp_path / "paper.html")
    page = Text(path.read_text("utf-8"))
    assert "script" not in page.tags and set(NASTY) <= set(page.parts)
    assert (page.tags.count("h1"), page.tags.count("img")) == (7, 10)
    assert sum("must not be chosen by its test" in part for part in page.parts) == 4


def test_one_command_goes_from_a_workbook_to_word(tmp_path):
    docx = pytest.importorskip("docx")
    runs = experiment({"a": NASTY, "b": 2})
    runs.to_excel(book := tmp_path / "mice.xlsx", index=False)
    line = [
        "compare",
        book,
        *["--response", "y", "count", "--each", "--factors", "a", "b", "--of", "a"],
    ]
    path = tmp_path / "mice.docx"
    for _ in range(2):  # Its own report may be replaced.
        assert command(*line, "--report", path)[0] == 0
    file = docx.Document(path)
    assert [p.text for p in file.paragraphs if p.style.name == "Heading 1"] == ["y", "count"]
    assert (len(file.tables), len(file.inline_shapes)) == (6, 4)
    assert set(NASTY) <= {cell.text for cell in file.tables[1].columns[0].cells}
    file.core_properties.last_modified_by = "Word"
    file.save(path)
    assert "would be lost" in command(*line, "--report", path)[2]

    expected = priorci.compare(runs, "count", [*"ab"], of="a")
    records = json.loads(command(*line, "--format", "json")[1])
    assert [record["response"] for record in records] == ["y", "count"]
    frame = pd.read_csv(io.StringIO(command(*line, "--format", "csv")[1]))
    assert_allclose(frame.low[frame.response == "count"], expected.low)


@pytest.mark.parametrize(
    "asked", [{}, {"random": "mouse"}, {"outcome": priorci.Normal(variance_by="day")}]
)
def test_a_wide_table_gives_what_the_long_one_does(asked):
    rng, days = np.random.default_rng(1), ["before", "week 1", "after"]
    wide = pd.DataFrame({"mouse": range(12), "diet": [*"ab"] * 6})
    wide[days] = rng.normal(size=(12, 3)) + rng.normal(size=(12, 1)) + np.arange(3)
    long = wide.melt(["mouse", "diet"], var_name="day")
    expected = priorci.compare(
        long,
        "value",
        ["diet", "day"],
        of="diet",
        levels={"day": days},
        **asked | {"random": "mouse"},
    )
    for data in (wide, io.StringIO(wide.to_csv(index=False))):
        result = priorci.compare(data, days, ["diet"], of="diet", wide="day", **asked)
        assert result.labels == expected.labels
        assert_allclose(result.low, expected.low, rtol=1e-7)


@pytest.mark.parametrize(
    "words",
    [
        "--response WT KO",
        "--response WT KO --factors diet",
        "--response weight --factors diet genotype",
    ],
)
def test_a_column_for_each_group_gets_advice(tmp_path, words):
    (path := tmp_path / "prism.csv").write_text(
        "diet,WT,KO\nchow,21,24\nchow,22,25\nfat,27,33\nfat,26,35\n"
    )
    status, _, message = command("cell-means", path, *words.split())
    assert status == 2 and "--wide" in message and "stack the columns" in message
