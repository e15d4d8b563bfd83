"""Comments, units, summaries and stray quotes. The right result is support.making's, by hand."""

from statistics import stdev

import numpy as np
import pytest

import priorci
from support.making import COLUMNS, HEADER, LABELS, MEANS, RUNS, analyse, assert_clean, text_of

pytestmark = pytest.mark.filterwarnings("error")
each_delimiter = pytest.mark.parametrize("mark", [",", ";", "\t", "|", " "])
NUMBERED = [(i + 1, *run) for i, run in enumerate(RUNS)]
WITH_ID, WITH_NOTE = ("id", *HEADER), (*HEADER, "note")


def read(rows, header=HEADER, mark=",", **options):
    return analyse(text_of(rows, header, mark).encode(), **options)


@each_delimiter
@pytest.mark.parametrize("sign", ["# ", "#", "## "])
@pytest.mark.parametrize(
    ("rows", "header", "extra"),
    [
        (NUMBERED, WITH_ID, (13, "low", "no", 55)),
        (RUNS, HEADER, ("low", "no", 55)),
        (RUNS, HEADER, ("mid", "no", 55)),
        ([run[::-1] for run in RUNS], HEADER[::-1], (55, "no", "low")),
    ],
    ids=["id", "level", "new level", "response"],
)
def test_a_run_that_is_commented_out_is_left_out(rows, header, extra, sign, mark):
    with pytest.warns(UserWarning, match="row 5 is commented out"):
        assert_clean(read([*rows[:3], (f"{sign}{extra[0]}", *extra[1:]), *rows[3:]], header, mark))


@each_delimiter
@pytest.mark.parametrize("sign", ["# ", "#"])
@pytest.mark.parametrize("words", [3, 2, 6])
def test_prose_comments_are_passed_over(mark, sign, words):
    comment = (f"{sign}batch two", *['"new lamp'] + ["again"] * (words - 2))
    if sign == "#":
        comment = [word.strip('"') for word in comment]
    assert_clean(read([comment, *RUNS[:4], comment, *RUNS[4:]], mark=mark))


@each_delimiter
def test_a_header_written_as_a_comment(mark):
    assert_clean(read(RUNS, ("# dose", *HEADER[1:]), mark))
    assert_clean(analyse(f"# {mark.join(HEADER)}\n{text_of(delimiter=mark)}".encode()))


@each_delimiter
@pytest.mark.parametrize("names", [("#1", "#2"), ("#1", "none")])
def test_levels_may_start_with_the_sign(mark, names):
    level = dict(zip(("low", "high"), names, strict=True))
    result = read([(level[a], b, y) for a, b, y in RUNS], mark=mark)
    found = dict(zip(result.labels, result.estimate, strict=True))
    assert [found[level[a], b] for a, b in LABELS] == MEANS


@pytest.mark.parametrize("mark", [",", ";", "\t"])
@pytest.mark.parametrize("notes", [{7: '"wilted'}, {2: '"wilted', 9: '5"'}, {2: '"a', 3: 'b"'}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_stray_quote_swallows_no_run(mark, notes, order):
    rows = [(*run, notes.get(i, ""))[::order] for i, run in enumerate(RUNS)]
    with pytest.raises(ValueError, match=f"row {min(notes) + 2} opens a quotation"):
        read(rows, WITH_NOTE[::order], mark)


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_quoted_values_may_span_any_number_of_lines(mark):
    note = f'"checked twice\n# small{mark} pale{mark} 3{mark} dry\n\nend"'
    assert_clean(
        read([(*run, note) for run in RUNS], (*HEADER, '"any\nother\nthing\nseen?"'), mark)
    )


@each_delimiter
@pytest.mark.parametrize("summary", [np.mean, np.sum, lambda y: np.std(y, ddof=1)])
def test_summary_rows_are_refused(mark, summary):
    cells = [RUNS[i : i + 3] for i in range(0, 12, 3)]
    rows = [("Total", *own[0][:2], f"{summary([y for *_, y in own]):.2f}") for own in cells]
    with pytest.raises(ValueError, match="row 14 is marked 'Total' and summarises"):
        read(NUMBERED + rows, WITH_ID, mark)


def test_summary_rows_in_memory_and_without_a_tag():
    rows = NUMBERED + [("cell mean", *label, y) for label, y in zip(LABELS, MEANS, strict=True)]
    data = dict(zip(WITH_ID, map(list, zip(*rows, strict=True)), strict=True))
    with pytest.raises(ValueError, match="row 13 .* is marked 'cell mean'"):
        analyse(data)
    with pytest.raises(ValueError, match="the mean of its others, such as that in row 14"):
        read([row[1:] for row in rows])


@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize("summaries", [[np.mean], [np.sum], [stdev], [len, np.mean, stdev]])
def test_each_cells_summaries_are_refused_with_no_label(summaries, is_first):
    cells = [RUNS[i : i + 3] for i in range(0, 12, 3)]
    extra = [(*c[0][:2], f"{f([y for *_, y in c]):.3f}") for f in summaries for c in cells]
    with pytest.raises(ValueError, match="those are summaries and not runs"):
        read(extra + RUNS if is_first else RUNS + extra)


@pytest.mark.parametrize("mean", [0.7, 3, 40])
def test_small_whole_numbers_are_not_taken_for_summaries(mean):
    for values in np.random.default_rng(2).poisson(mean, (100, 12)):
        assert analyse(COLUMNS | {"y": values}, outcome="poisson").low.size == 4


def test_a_word_such_as_average_is_not_enough():
    assert_clean(
        read([(*run, "average" if i % 3 else "poor") for i, run in enumerate(RUNS)], WITH_NOTE)
    )


@pytest.mark.parametrize(
    ("units", "mark"),
    [(("", "", "(cm)"), ","), (("mg", "°C", "kg/m2"), ";"), (("-", "-", "%"), " ")],
)
def test_a_row_of_units(units, mark):
    with pytest.warns(UserWarning, match="row 2 was taken to hold units"):
        assert_clean(read([units, *RUNS], mark=mark))


def test_a_first_run_that_is_no_number_is_not_taken_for_units():
    with pytest.raises(ValueError, match="row 2 of 'y' holds 'dead'"):
        read([("low", "no", "dead"), *RUNS])


@pytest.mark.parametrize("form", ["{}%", "{} %", "${}", "{} kg", "{}°C"])
def test_a_unit_on_every_value(form):
    rows = [(a, b, form.format(y)) for a, b, y in RUNS]
    assert_clean(read(rows))
    assert_clean(analyse(text_of(rows, delimiter=";").replace(".", ",").encode()))
    with pytest.raises(ValueError, match="row 2 of 'y' holds"):
        read([*rows, ("low", "no", "3 g")])


@pytest.mark.parametrize("code", [-999, -99, 9999, -999.9])
def test_a_code_for_a_missing_value_is_refused_unless_it_is_declared(code):
    text = text_of([*RUNS, ("low", "no", code)]).encode()
    for data in (text, COLUMNS | {"y": np.float32([code, *COLUMNS["y"][1:]])}):
        with pytest.raises(ValueError, match=f"looks like a code.*missing=.{code}"):
            analyse(data)
        assert abs(analyse(data, missing=[]).estimate[0]) > 10
    with pytest.warns(UserWarning, match="dropped 1 row"):
        assert_clean(analyse(text, missing=[code]))
    assert analyse(COLUMNS | {"y": np.array(COLUMNS["y"]) + 982.75}).estimate[0] == 994.25
    with pytest.raises(ValueError, match="of 'x' holds"):
        analyse(COLUMNS | {"x": [code, *range(11)]}, covariates="x")


@each_delimiter
def test_rs_row_names(mark):
    assert_clean(read([(f'"pot{i}"', *run) for i, run in enumerate(RUNS)], mark=mark))
    if mark != " ":
        rows = [(f'"{i}"', y, a, b, "") for i, (a, b, y) in enumerate(RUNS)]
        assert_clean(read(rows, ("y", "dose", "heat", "note"), mark))


def test_replicates_with_no_heading_are_not_left_out_in_silence():
    rows = [(*RUNS[i][:2], *(run[2] for run in RUNS[i : i + 3])) for i in range(0, 12, 3)]
    with pytest.raises(ValueError, match="after 'y' holds numbers but has no heading"):
        read(rows, (*HEADER, "", ""), sigma=1)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("low,no,11.5,", None),
        ('"low", no ," 1.15e1","a ""b"""', None),
        ('low,no,11.500000000000000000,"two\nlines"', None),
        (",,,", None),
        ("# low,no,55,", "row 24002 is commented out"),
        ("low,no,NA,", "dropped 1 row with a missing response, at row 24002"),
        ("low,no,1_0,", "row 24002 of 'y' holds"),
        ('low,no,1,"open', "row 24002 opens"),
        ("low,no,1,2,3", "row 24002 has 5 values"),
        ("low,no,11.5,mean", "row 24002 is marked 'mean'"),
    ],
)
def test_the_quick_path_hides_nothing_deep_in_a_file(line, expected):
    head, body = text_of([(*run, "") for run in RUNS], WITH_NOTE).split("\n", 1)
    content = f"{head}\n{body * 2000}{line}\n{body * 2000}".encode()
    if expected is None:
        assert analyse(content).estimate.tolist() == MEANS
    else:
        with pytest.raises((ValueError, UserWarning), match=expected):
            analyse(content)


@pytest.mark.parametrize("mark", ".,")
def test_the_quick_path_reads_numbers_as_python_does(mark):
    from priorci import _core

    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-8, 12, 3000)
    texts = [f"{value:.{rng.integers(0, 18)}{rng.choice(['f', 'e'])}}" for value in values]
    found = _core.plain_numbers("\0".join(texts).replace(".", mark), mark)
    assert found.tolist() == list(map(float, texts))


def test_small_counts_that_end_with_their_rounded_means_by_chance_are_runs():
    """One table of such counts in some thousands has this coincidence."""
    counts = [[4, 9, 12, 7, 8], [14, 6, 10, 11, 10], [3, 9, 8, 4, 6], [12, 15, 7, 10, 11]]
    runs = priorci.layout({"a": 2, "b": 2}, replicates=5) | {"y": np.transpose(counts).ravel()}
    result = priorci.cell_means(runs, "y", ["a", "b"], outcome="poisson")
    assert result.estimate == pytest.approx(np.mean(counts, axis=1))
