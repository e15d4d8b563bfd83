"""`priorci estimates`: the files that R and pandas write give Python's numbers."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import priorci
from support.making import command

NAMES = ["(Intercept)", "drug", "site=b, north", "drug:site"]
ESTIMATES = np.array([1234.5, -0.625, 0.1, 3e-05])
ROOT = np.array([[2, 0, 0, 0], [-1, 1.5, 0, 0], [-1, 0.5, 1, 0], [1, -1.25, -1, 0.75]]) / 4
COVARIANCE = ROOT @ ROOT.T
SE = np.sqrt(np.diag(COVARIANCE))
ASKED = ["--target", "drug", "--prior", "drug:site"]


def as_r_writes(headings, values, names=NAMES, sep=",", dec=".", corner='""'):
    """The layout of write.csv; with sep=";" and dec="," write.csv2; with no corner write.table."""
    lines = [[corner] * bool(corner) + [f'"{heading}"' for heading in headings]]
    for name, row in zip(names, values, strict=True):
        numbers = ["NA" if np.isnan(x) else f"{x:.15g}".replace(".", dec) for x in row]
        lines.append([f'"{name}"', *numbers])
    return "".join(sep.join(line) + "\n" for line in lines)


def coefficients(**style):
    return as_r_writes(["Estimate", "Std. Error"], np.column_stack([ESTIMATES, SE]), **style)


@pytest.fixture
def run(tmp_path):
    def run(*words, estimates=None, covariance=None):
        (tmp_path / "coef.csv").write_text(estimates or coefficients(), "utf-8")
        (tmp_path / "vcov.csv").write_text(covariance or as_r_writes(NAMES, COVARIANCE), "utf-8")
        errors = [] if "--se" in words else ["--covariance", tmp_path / "vcov.csv"]
        return command("estimates", tmp_path / "coef.csv", *errors, *words, "--format", "json")

    return run


def assert_as_in_python(printed, **asked):
    asked = {"target": "drug", "prior": "drug:site", "covariance": COVARIANCE} | asked
    expected = priorci.from_estimates(dict(zip(NAMES, ESTIMATES, strict=True)), **asked)
    assert printed[0] == 0, printed[2]
    records = json.loads(printed[1])["contrasts"]
    assert [record["target"] for record in records] == list(expected.labels)
    for name, values in [("low", expected.low), ("high", expected.high)]:
        assert [record[name] for record in records] == pytest.approx(values, rel=1e-9)


@pytest.mark.parametrize(
    "style",
    [{}, {"sep": ";", "dec": ","}, {"sep": " ", "corner": ""}, {"sep": "\t", "corner": "term"}],
)
def test_the_files_that_r_writes(run, style):
    printed = run(
        *ASKED, estimates=coefficients(**style), covariance=as_r_writes(NAMES, COVARIANCE, **style)
    )
    assert_as_in_python(printed)
    (record,) = json.loads(printed[1])["contrasts"]
    assert record["standard_high"] == pytest.approx(stats.norm.ppf(0.975, -0.625, SE[1]))


def test_a_title_and_an_empty_column_are_passed_over(run):
    spaced = "".join(line.replace('",', '",,', 1) + "\n" for line in coefficients().splitlines())
    assert_as_in_python(run(*ASKED, estimates=f"Model 2\n\n{spaced}"))


@pytest.mark.parametrize("sep", [",", ";", " "])
def test_one_column(run, sep):
    style = {"sep": sep, "dec": "," if sep == ";" else ".", "corner": '""' * (sep != " ")}
    assert_as_in_python(run(*ASKED, estimates=as_r_writes(["x"], ESTIMATES[:, None], **style)))


def test_the_files_that_pandas_writes_in_any_order(run):
    pd = pytest.importorskip("pandas")
    covariance = pd.DataFrame(COVARIANCE, NAMES, NAMES).iloc[[2, 0, 3, 1], ::-1].to_csv()
    tidy = pd.DataFrame({"term": NAMES, "b": ESTIMATES})
    for estimates in (
        pd.Series(ESTIMATES, NAMES).to_csv(),
        tidy.to_csv(),
        tidy.to_csv(index=False),
    ):
        assert_as_in_python(run(*ASKED, estimates=estimates, covariance=covariance))


def test_one_workbook_holds_both(tmp_path):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("openpyxl")
    pytest.importorskip("python_calamine")
    with pd.ExcelWriter(path := tmp_path / "fit.xlsx") as book:
        pd.DataFrame(COVARIANCE, NAMES, NAMES).to_excel(book, sheet_name="V")
        pd.Series(ESTIMATES, NAMES).to_excel(book, sheet_name="b", startrow=2, startcol=1)
    for sheet in ([], ["--sheet", "b"]):
        line = "estimates", path, "--covariance", path, *ASKED, *sheet, "--format", "json"
        assert_as_in_python(command(*line))


def test_weights_values_and_a_family(run):
    words = ["--target", "drug", 'drug=1,"site=b, north=-1/2"', "--prior", "drug:site"]
    words += ["site=b, north", "--value", "-1e-1", "0.2", "--df", "12", "--simultaneous"]
    assert_as_in_python(
        run(*words),
        target=["drug", {"drug": 1, "site=b, north": -0.5}],
        prior=["drug:site", "site=b, north"],
        value=[-0.1, 0.2],
        df=12,
        simultaneous=True,
    )


def test_standard_errors_are_said_to_be_independent(run):
    printed = run("--se", "std. error", "--target", "drug", "--prior", "drug=1,drug:site=-1")
    assert_as_in_python(printed, covariance=None, se=SE, prior={"drug": 1, "drug:site": -1})
    assert "independent" in json.loads(printed[1])["notes"][0]
    assert json.loads(run(*ASKED)[1])["notes"] == ["The estimates are from the column 'Estimate'."]


def test_ratios(run):
    (record,) = json.loads(run(*ASKED, "--exp")[1])["contrasts"]
    assert record["estimate"] == pytest.approx(np.exp(-0.625))


def test_an_aliased_coefficient_is_left_out_with_a_note(run):
    wider, names = np.pad(COVARIANCE, (0, 1), constant_values=np.nan), [*NAMES, "copy"]
    printed = run(*ASKED, covariance=as_r_writes(names, wider, names))
    assert_as_in_python(printed)
    assert "'copy'" in json.loads(printed[1])["notes"][1]


OTHER = [*NAMES[:3], "drug:sex"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"covariance": as_r_writes(NAMES[:3], COVARIANCE[:, :3])}, "square.*'drug:site'"),
        ({"covariance": as_r_writes(OTHER, COVARIANCE)}, "both axes.*'drug:site'.*'drug:sex'"),
        ({"covariance": as_r_writes(OTHER, COVARIANCE, OTHER)}, "'drug:site'.*'drug:sex'"),
        (
            {"covariance": as_r_writes(NAMES, np.triu(COVARIANCE) + 0.01 * np.tri(4, k=-1))},
            "symmetric",
        ),
        ({"estimates": coefficients(names=["drug", *NAMES[1:]])}, "rows 2 and 3.*'drug'"),
        ({"estimates": coefficients().replace("-0.625", "NA")}, "'drug' has no value"),
        ({"estimates": coefficients().replace("-0.625", "-0.625***")}, "row 3.*not a finite"),
        ({"estimates": coefficients().replace("-0.625,", "")}, "row 3 does not have"),
        ({"estimates": coefficients().split("\n", 1)[1]}, "must hold the headings"),
        ({"estimates": "term,b\ndrug,1,5\ndrug:site,0,25\n"}, "row 2 does not have"),
        ({"estimates": as_r_writes(NAMES, COVARIANCE)}, "it is a matrix"),
        ({"estimates": as_r_writes(["Std. Error", "mine"], COVARIANCE[:, :2])}, "--estimate"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(run, files, cause):
    status, out, error = run(*ASKED, **files)
    assert (status, out) == (2, "")
    assert re.search(cause, error)


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("Drug", "no 'Drug'.*'drug'"),
        ("drug,drug:site", "'drug' has no weight"),
        ("drug=1,drug=2", "two weights"),
        ("drug=x", "must be numbers"),
    ],
)
def test_a_bad_contrast_is_refused(run, target, cause):
    status, _, error = run("--target", target, "--prior", "drug:site")
    assert status == 2
    assert re.search(cause, error)
