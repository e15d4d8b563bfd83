"""Each form of one small experiment must give the result worked by hand in support.making."""

import io
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from priorci import Problem, Rule
from priorci._files import table
from support.making import HEADER, LABELS, MEANS, RUNS, analyse, assert_clean, text_of

CLEAN = text_of()
SEMICOLONS = text_of(delimiter=";")
LINES = CLEAN.splitlines()


def in_columns(rows, header=HEADER, layout="{:<12}{:<10}{:>8}"):
    return "".join(layout.format(*row) + "\n" for row in [header, *rows])


FORMS = {
    "tabs": text_of(delimiter="\t"),
    "bars": text_of(delimiter="|"),
    "semicolons": SEMICOLONS,
    "single spaces": text_of(delimiter=" "),
    "aligned": in_columns(RUNS),
    "aligned under a title and a rule": "y by dose and heat\n\n"
    + in_columns(RUNS).replace("\n", "\n----- ---- ---\n", 1),
    "aligned with an index": in_columns(
        [(i, *run) for i, run in enumerate(RUNS)], ("", *HEADER), "{:<3}{:>5}{:>5}{:>7}"
    ),
    "R's row names": text_of([(f'"{i + 1}"', *run) for i, run in enumerate(RUNS)], delimiter=" "),
    "R's row names with tabs": text_of(
        [(i + 1, *run) for i, run in enumerate(RUNS)], delimiter="\t"
    ),
    "run numbers after #": text_of(
        [(f"#{i}", *run) for i, run in enumerate(RUNS)], ("run", *HEADER), " "
    ),
    "NumPy's header": "# " + text_of(delimiter=" ") + "# the end of it\n",
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas with tabs": text_of(delimiter="\t").replace(".", ","),
    "quoted decimal commas": text_of([(a, b, f'"{y}"'.replace(".", ",")) for a, b, y in RUNS]),
    "three places after a comma": text_of(
        [(a, b, f"{y:.3f}") for a, b, y in RUNS], delimiter=";"
    ).replace(".", ","),
    "exponents": text_of([(a, b, f"{y:+.4E}") for a, b, y in RUNS]),
    "full-width digits": CLEAN.replace("1", "\uff11"),
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "title": "Trial 7, June\n\n" + CLEAN,
    "title with the names": "y dose heat\n" + CLEAN,
    "title with a quote": '"Big trial\n' + CLEAN,
    "padded title": "Trial 7;;\n;;\n" + SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "unusual sep line": "sep=:\n" + text_of(delimiter=":"),
    "comments": "# made today\n" + CLEAN + "# the end\n",
    "blank rows": "\n\n".join(LINES) + "\n,,\n  \n",
    "blank columns": "".join(f",{line.replace(',', ',,')},\n" for line in LINES),
    "trailing delimiters on rows": "\n".join([LINES[0], *(line + "," for line in LINES[1:])]),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "stray spaces": CLEAN.replace(",", " ,\u00a0 ").replace("\n", " \n "),
    "all quoted": text_of([[f' "{v}" ' for v in run] for run in RUNS], [f'"{n}"' for n in HEADER]),
    "a note over two lines": text_of(
        [(*run, '"see\nlog"') for run in RUNS], (*HEADER, '"a\nnote"')
    ),
    "names in capitals": CLEAN.replace("dose,heat,y", "DOSE,Heat,Y"),
    "a level in capitals": CLEAN.replace("low", "LOW", 1).replace("yes", "Yes", 2),
    "rows reversed": text_of(RUNS[::-1]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore:the spellings")
def test_forms_of_text(form):
    assert_clean(analyse(FORMS[form].encode()))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, tmp_path):
    path = tmp_path / "runs.txt"
    path.write_bytes(CLEAN.replace("heat", "Wärme °C").replace("-", "\u2013").encode(encoding))
    assert_clean(analyse(path, factors=["dose", "wärme °C"]))


@pytest.mark.parametrize(
    ("encoding", "word", "name"),
    [
        ("cp1252", "5 µg", "1252"),
        ("cp1252", "Genève", "1252"),
        ("cp1251", "нагрев", "1251"),
        ("cp932", "施肥あり（対照）", "932"),
    ],
)
def test_a_code_page_is_detected_and_named(encoding, word, name):
    content = CLEAN.replace("yes", word).encode(encoding)
    for options in ({}, {"encoding": encoding}):
        result = analyse(content, **options)
        assert word in {level for _, level in result.labels}
        assert bool(re.search(f"encoding was taken to be .*{name}", str(result))) != bool(options)


def test_an_open_text_file():
    assert_clean(analyse(io.StringIO(CLEAN)))


@pytest.mark.parametrize("layout", ["{:<12}{:<10}{:>8}", "{:<9} {:<9} {:<8}", "{:>10}{:>10}{:>7}"])
def test_aligned_labels_with_spaces_and_a_blank_response(layout):
    rows = [(f"{a} dose", b, y) for a, b, y in [*RUNS[:5], ("low", "no", ""), *RUNS[5:]]]
    text = in_columns(rows, ("dose", "heat on", "y"), layout)
    with pytest.warns(UserWarning, match="dropped 1 row with a missing response, at row 7"):
        result = analyse(text.encode(), factors=["dose", "heat on"])
    assert_clean(result, tuple((f"{a} dose", b) for a, b in LABELS))


@pytest.mark.parametrize(
    "missing", ["", " ", "NA", "n/a", "NaN", ".", "-", "\u2014", "?", "#N/A", "NULL", "*"]
)
def test_spellings_of_a_missing_response(missing):
    with pytest.warns(UserWarning, match="dropped 2 rows .* the first at row 14"):
        assert_clean(analyse((CLEAN + f"low,no,{missing}\nmid,,{missing}\n").encode()))


@pytest.mark.parametrize(
    "value", ["<0.5", "n.d.", "12 kg", "5%", "1_0", "inf", "1e999", "#DIV/0!", "1.2.3", "1 2"]
)
def test_a_response_that_is_no_number_is_refused_with_its_row(value):
    with pytest.raises(ValueError, match=f"row 16 of 'y' holds '{value}'"):
        analyse(("title\n\n" + CLEAN + f"low,no,{value}\n").encode())


@pytest.mark.parametrize(
    ("low", "high"),
    [
        *[
            ("400", "1100"),
            ("-1", "+1"),
            ("-", "+"),
            ("5 mg", "10 mg"),
            ("0.5", "1e3"),
            ("-20", "-5"),
        ],
        *[
            ("None", "NA"),
            ("absent", "present"),
            ("FALSE", "TRUE"),
            ("a-b: c", "d e"),
            ("off", "on"),
        ],
    ],
)
def test_levels_keep_their_spelling_their_order_and_their_runs(low, high):
    names = {"low": low, "high": high}
    result = analyse(text_of([(names[a], b, y) for a, b, y in RUNS[::-1]]).encode())
    assert_clean(result, tuple((names[a], b) for a, b in LABELS))


@pytest.mark.filterwarnings("ignore:the spellings")
def test_spellings_of_one_number_are_one_level():
    text = (
        CLEAN.replace("low", "\u22121", 1)
        .replace("low", "-1")
        .replace("high", "1.0", 1)
        .replace("high", "1")
    )
    assert_clean(analyse(text.encode()), (("-1", "no"), ("1", "no"), ("-1", "yes"), ("1", "yes")))


def test_two_levels_that_differ_only_in_case_stay_two():
    result = analyse(CLEAN.replace("low", "A").replace("high", "a").encode())
    assert result.estimate.tolist() == MEANS


def test_replicates_side_by_side():
    rows = [(*RUNS[i][:2], *(run[2] for run in RUNS[i : i + 3]), "") for i in range(0, 12, 3)]
    text = text_of(rows, ("dose", "heat", "I", "II", "III", "IV")).encode()
    assert_clean(analyse(text, ["I", "II", "III"]))
    with pytest.warns(UserWarning, match="dropped 4 missing responses"):
        assert_clean(analyse(text, ["I", "II", "III", "IV"]))


def responses(values, delimiter):
    rows = [(a, b, y) for (a, b), y in zip(LABELS, values, strict=True)]
    return text_of(rows, delimiter=delimiter).encode()


@pytest.mark.parametrize(
    ("values", "delimiter", "expected"),
    [
        (["1.234", "2.345", "3.456", "4.567"], ",", [1.234, 2.345, 3.456, 4.567]),
        (["1,234", "2,345", "3,456", "4,567"], ";", [1.234, 2.345, 3.456, 4.567]),
        (["1,234", "0,345", "3,456", "4"], "\t", [1.234, 0.345, 3.456, 4]),
        (["1.234,5", "2.345", "987,5", "1 004"], ";", [1234.5, 2345, 987.5, 1004]),
        (['"1,234.5"', '"2,345"', "987.5", "1'004"], ",", [1234.5, 2345, 987.5, 1004]),
    ],
)
def test_marks_that_the_file_settles(values, delimiter, expected):
    assert analyse(responses(values, delimiter), sigma=1).estimate.tolist() == expected


@pytest.mark.parametrize(
    ("values", "delimiter", "as_point", "as_comma"),
    [
        (["1,234", "2,345", "3,456", "4,567"], "\t", 1234, 1.234),
        (["1.037", "550", "669", "1.052"], ";", 1.037, 1037),
        (["1,037", "550", "669", "1,052"], ";", 1037, 1.037),
    ],
)
def test_ambiguous_marks_name_the_option(values, delimiter, as_point, as_comma):
    content = responses(values, delimiter)
    with pytest.raises(ValueError, match=r"ambiguous.*decimal"):
        analyse(content, sigma=1)
    assert analyse(content, sigma=1, decimal=".").estimate[0] == as_point
    assert analyse(content, sigma=1, decimal=",").estimate[0] == as_comma


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (
            text_of([(*run, "") for run in RUNS], (*HEADER, "note")).replace(".", ",").encode(),
            "row 2 has more commas",
        ),
        (LINES[0].encode(), "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff" * 3, "not text"),
        (CLEAN.replace(".", ",").encode(), "row 2 has 4 values"),
        (responses(["46,5", "47,25", "45.125", "44"], ";"), "ambiguous"),
        (responses(["46,5", "47,25", "45.1", "44"], ";"), "row 4 .*`decimal` mark"),
        (CLEAN.replace("dose,heat,y", "dose,heat,y,y").encode(), "2 columns are called 'y'"),
        (("Trial\n" + SEMICOLONS.replace(";y\n", ";z\n")).encode(), "are: 'dose', 'heat', 'z'"),
        (in_columns(RUNS, ("dose", "heat", "z")).encode(), "are: 'dose', 'heat', 'z'"),
        (
            text_of(
                [(*run, '"ok' if i == 3 else "") for i, run in enumerate(RUNS)], (*HEADER, "note")
            ).encode(),
            "row 5 opens a quotation",
        ),
        (text_of([*RUNS, ("low", 3)], delimiter=" ").encode(), "row 14 does not have a value"),
        (CLEAN.encode() + b'low,no,"' + b"1" * 200_000, "row 14 .*overlong"),
    ],
    ids=range(13),
)
def test_files_that_are_refused(content, message):
    with pytest.raises(ValueError, match=message):
        analyse(content)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(table.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="500 MB"):
        analyse(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="5,000,000 rows"):
        analyse(b"1\n" * 5_100_000)
    monkeypatch.setattr(table, "MOST_BYTES", 50)
    with pytest.raises(ValueError, match="limit"):
        analyse(CLEAN.encode())


def test_a_million_rows():
    body = CLEAN.split("\n", 1)[1]
    result = analyse((CLEAN + body * 83_333).encode())
    assert result.df == 3 * 83_334 - 1
    assert result.estimate.tolist() == MEANS


PIECES = st.binary(max_size=3) | st.sampled_from(
    [b'"', b",", b";", b"\n", b" ", b"\t", b"sep=", b"#", b"e"]
)


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 40), PIECES), max_size=4),
)
def test_a_mangled_file_gives_intervals_or_a_value_error(form, edits):
    content = FORMS[form].encode()
    for start, length, piece in edits:
        content = content[:start] + piece + content[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            result = analyse(content, rule=Rule.standard(Problem.cell_means(3)))
        except ValueError as error:
            assert type(error) is ValueError
            assert len(str(error).split()) > 3
        else:
            assert (result.low < result.high).all()
