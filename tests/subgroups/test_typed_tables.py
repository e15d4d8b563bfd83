"""A published table, as people type it. The expected results are those of the clean table."""

import io

import pytest
from numpy.testing import assert_array_equal

import priorci

CLEAN = "variable,level,d,se\nsex,men,1,0.5\nsex,women,2,0.7\nage,young,1,1\nage,old,3,1\n"


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize("slip", ["SEX", "sex.", "ｓｅｘ"])
def test_a_stray_spelling_stays_in_its_set(slip, as_frame):
    typed = io.StringIO(CLEAN.replace("sex,women", f"{slip},women"))
    typed = pytest.importorskip("pandas").read_csv(typed) if as_frame else typed
    asked = {"se": "se", "label": "level", "by": "variable"}
    with pytest.warns(UserWarning, match="was taken as a slip for 'sex'"):
        found = priorci.from_groups(typed, "d", **asked)
    clean = priorci.from_groups(io.StringIO(CLEAN), "d", **asked)
    assert_array_equal([found.low, found.high], [clean.low, clean.high])
    assert found.labels == clean.labels


def test_spellings_that_each_have_several_rows_are_different_sets():
    table = {"test": ["aB", "aB", "Ab", "Ab"], "d": [1, 1, 9, 9], "se": [1] * 4}
    found = priorci.from_groups(table, "d", se="se", by="test")
    assert found.rho == pytest.approx([0.5**0.5] * 4)  # Each is one of two equal groups.


@pytest.mark.parametrize("word", ["Total", "Overall"])
def test_a_summary_row_is_refused_even_if_its_column_is_not_named(word):
    table = io.StringIO(f"study,d,se\nA,1,0.5\nB,2,0.7\n{word},1.3,0.4\n")
    with pytest.raises(ValueError, match=f"row 4, '{word}', looks like a summary"):
        priorci.from_groups(table, "d", se="se")
