import csv
import io
import itertools
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import priorci
from priorci import Problem, Rule
from priorci._report.csv_text import to_csv
from support.making import COLUMNS, analyse, some_rule

NASTY = {"low": "=1+1", "high": "<b>$x^$</b>", "no": "-1", "yes": "@a\x1b[2J"}


@pytest.fixture
def nasty():
    data = {"<i>": [NASTY[v] for v in COLUMNS["dose"]], "low": [NASTY[v] for v in COLUMNS["heat"]]}
    return analyse(data | {"$\\y$": COLUMNS["y"]}, "$\\y$", ["<i>", "low"])


@pytest.mark.parametrize(
    ("offset", "scale", "shown"),
    [(0, 1, "11.50"), (1e9, 1, "1000000011.50"), (0, 1e-3, "0.01150"), (0, 1e-20, "1.150e-19")],
)
def test_digits_follow_the_half_width(offset, scale, shown):
    assert f" {shown} " in str(analyse(COLUMNS | {"y": offset + scale * np.array(COLUMNS["y"])}))


def test_the_table_says_what_happened(paper_rule):
    assert "narrower" in str(paper_rule.apply([0, 0, 0, 0], 1))
    assert "% wider." in str(paper_rule.apply([0, 0, 0, 6], 1))
    assert "contradict the belief" in str(paper_rule.apply([0, 0, 0, 60], 1))
    assert "not finite" in str(paper_rule.apply([0, 0, 0, np.nan], 1))
    assert "batch of 2 x 3" in str(paper_rule.apply(np.ones((2, 3, 4)), 1))
    assert "0.90774" in str(Rule.naive(Problem.cell_means(2)))


def test_intervals_from_a_rule_that_loses_coverage_say_so(paper_rule):
    naive = Rule.naive(paper_rule.problem)
    for means in ([1, 2, 3, 4], np.ones((2, 4))):  # the paper's Remark 5.2 has 0.9078
        assert "does not keep 95%. Its coverage falls to 90.774" in str(naive.apply(means, 1))
    knots = paper_rule.knots
    rebuilt = Rule.from_knots(paper_rule.problem, knots, paper_rule.b(knots), paper_rule.s(knots))
    assert "Warning" not in str(rebuilt.apply([1, 2, 3, 4], 1))


def test_labels_cannot_drive_a_terminal(nasty):
    assert "\x1b" not in str(nasty)


def test_labels_are_text_in_html(nasty, paper_rule):
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(nasty._repr_html_() + paper_rule._repr_html_())
    assert not tags & {"b", "i"}
    assert {"<b>$x^$</b>", "<i>", "s(x)"} <= set(texts)


def test_labels_are_no_formulas_in_csv(nasty):
    rows = list(csv.DictReader(io.StringIO(to_csv([nasty._table()]))))
    assert {row["<i>"] for row in rows} == {"'=1+1", "<b>$x^$</b>"}
    assert {row["low_level"] for row in rows} == {"-1", r"'@a\x1b[2J"}
    assert [float(row["low"]) for row in rows] == nasty.low.tolist()


class TestPlots:
    @pytest.fixture(autouse=True)
    def plt(self):
        pyplot = pytest.importorskip("matplotlib.pyplot")
        yield pyplot
        pyplot.close("all")

    def test_intervals_are_drawn_where_they_are(self, nasty, plt):
        ax = plt.subplots()[1]
        assert nasty.plot(ax, kind="both") is ax
        ax.figure.canvas.draw()  # these labels would be errors as mathtext
        for bars, drawn in zip(ax.containers, (nasty, nasty.standard), strict=True):
            ends = np.array(bars.lines[2][0].get_segments())[:, :, 0]
            np.testing.assert_allclose(ends, np.c_[drawn.low, drawn.high])
        (points,) = (line for line in ax.lines if line.get_label() == "observations")
        assert sorted(points.get_xdata()) == sorted(COLUMNS["y"])
        assert ax.get_yticklabels()[0].get_text() == " / ".join(nasty.labels[0])

    @pytest.mark.filterwarnings("ignore:this rule does not keep")
    def test_the_labels_of_32_cells_do_not_overlap(self):
        ax = some_rule(Problem.cell_means(2, factors=5)).apply(np.arange(32), 1).plot(kind="both")
        ax.figure.canvas.draw()
        boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
        assert len(boxes) == 32
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))

    def test_a_rule_draws_its_four_curves(self, paper_rule):
        rule = paper_rule
        functions = rule.b, rule.s, rule.coverage, rule.sample_size_ratio
        for ax, function in zip(rule.plot(), functions, strict=True):
            x, y = ax.lines[0].get_data()
            np.testing.assert_allclose(y, function(x))

    def test_a_plot_and_a_frame_warn_of_lost_coverage(self):
        result = Rule.naive(Problem.cell_means(2)).apply([1, 2, 3, 4], 1)
        with pytest.warns(UserWarning, match="does not keep 95%"):
            assert "does not keep 95%" in result.plot().get_title()
        with pytest.warns(UserWarning, match="does not keep 95%"):
            result.to_frame()

    def test_a_batch_is_refused(self, paper_rule):
        with pytest.raises(ValueError, match="batch"):
            paper_rule.apply(np.ones((2, 4)), 1).plot()


def test_the_cube_states_its_mean_width():
    """The mean width is simulated from the rule's own s, which the quadrature does not use."""
    result = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp").apply([1, 2, 3, 5], 1)
    rng = np.random.default_rng(0)
    w = np.sqrt(rng.chisquare(4, 2_000_000) / 4)
    ratio = (w * result.rule.s(rng.normal(size=w.size) / w)).mean() / w.mean()
    stated = float(re.search(r"On average ([\d.]+)% narrower", str(result))[1])
    assert stated == pytest.approx(100 * (1 - ratio / result.rule.problem.critical_value), abs=0.07)
