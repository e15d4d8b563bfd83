import json
import os
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import priorci
from priorci import Problem, Rule
from priorci._storage import files
from support.making import ROOT, some_rule

# These files stand for what users have stored. Never rewrite them.
STORED = ROOT / "tests" / "stored"
SAVED = (STORED / "format_1.json").read_text()


def assert_is_the_papers_rule(rule):
    assert rule.problem == Problem.cell_means(2)
    assert (rule.lam, rule.r, rule.diagnostics.method) == (0.08, 8, "trust-constr")
    assert rule.sample_size_ratio(0) == pytest.approx(0.8374, abs=1e-4)  # the reference optimum
    assert rule.s(0) == json.loads(SAVED)["s"][0][0]


def test_a_format_1_file_opens():
    assert_is_the_papers_rule(Rule.load(STORED / "format_1.json"))


def test_a_format_1_pickle_opens():
    stored = pickle.loads((STORED / "format_1.pickle").read_bytes())
    assert_is_the_papers_rule(stored["rule"])
    assert stored["contrast"].problem == Problem.contrast(-0.5, df=np.inf, scales=(2, 3))
    assert stored["intervals"].labels[1] == ("7", "absent")
    assert stored["intervals"].half_width[0] == pytest.approx(1.88504, abs=1e-3)  # the paper's
    assert stored["extreme"].value == pytest.approx(1.0875, abs=1e-4)
    assert (stored["simulation"].size, stored["diagnostics"].converged) == (100, True)


@pytest.mark.parametrize(
    "rule",
    [
        Rule.naive(Problem.cell_means(2)),
        Rule.standard(Problem.cell_means(1, factors=3, df=np.inf)),
        some_rule(Problem.cell_means([2, 3, 4, 5], effect=[1], df=7.25, confidence=0.9)),
        some_rule(Problem.contrast(-1 / 3, df=5, scales=(0.1, 7))),
    ],
    ids=range(4),
)
def test_a_round_trip_is_exact(rule, tmp_path):
    rule.save(tmp_path / "rule.json")
    for copy in (Rule.load(tmp_path / "rule.json"), pickle.loads(pickle.dumps(rule))):
        assert copy == rule
        assert copy.coverage(1.5) == rule.coverage(1.5)


def test_a_failed_save_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, paper_rule):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "rule.json"
    priorci.Rule.standard(paper_rule.problem).save(path)
    old = path.read_text()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*rule\.json"):
        paper_rule.save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == (old, [path])


def test_reformatting_is_not_damage(tmp_path):
    path = tmp_path / "rule.json"
    path.write_text(json.dumps(json.loads(SAVED), sort_keys=True).replace("4.0,", "4,"), "utf-16")
    assert_is_the_papers_rule(Rule.load(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAVED[:300], "damaged"),
        (SAVED.replace("3.43", "3.34"), "altered"),
        (SAVED.replace('"checksum"', '"sum"'), "missing"),
        (SAVED.replace('"format": 1', '"format": 3'), "format 3.*Upgrade"),
        ("[1, 2]", "not a saved rule"),
        ("[" * 100_000, "damaged"),
        (" " * 5_000_000, "at most"),
    ],
    ids=range(7),
)
def test_refusals(text, message, tmp_path):
    (tmp_path / "rule.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        Rule.load(tmp_path / "rule.json")


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=6,
)


@settings(max_examples=300)
@given(st.data(), VALUES)
def test_any_field_gives_a_rule_or_a_value_error_even_with_a_valid_checksum(
    tmp_path_factory, data, value
):
    record = json.loads(SAVED)
    del record["checksum"]
    holder = data.draw(
        st.sampled_from(
            [record, record["problem"], record["diagnostics"], record["s"][1], record["knots"]]
        )
    )
    holder[data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(4)))] = (
        value
    )
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(record | {"checksum": files._checksum(record)}))
    try:
        rule = Rule.load(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        assert rule.s(1) > 0
        assert "Rule" in repr(rule)


def test_a_read_only_file_is_not_replaced(tmp_path, paper_rule):
    priorci.Rule.standard(paper_rule.problem).save(path := tmp_path / "rule.json")
    filed = path.read_text()
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        paper_rule.save(path)
    assert path.read_text() == filed
