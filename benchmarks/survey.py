"""Each feature through each interface, at its usual size and at ten times that.

Run it as python benchmarks/survey.py [WORD ...], for the rows that have one of those words.

What a job *needs* is taken as the time of the usual tool for its standard result alone, or else of
reading the input and writing output of the same size. The exit status is 1 if priorci takes over
three times that. It needs the extra `test`, and the rows for R need the R package and emmeans.
"""

from __future__ import annotations

import ctypes
import io
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from long_tables import MEANS, analysed, by_tea_tasting, table_of
from matplotlib.figure import Figure
from measure import Work, in_turns, once, process_seconds, warm_allocator

import priorci

MOST = 3  # times what the job needs
RNG = np.random.default_rng(59)
VARIABLES = ["sex", "age", "stage", "region"]
SCRATCH = tempfile.TemporaryDirectory()
Pair = tuple[Work, Work]  # priorci's way, and the other


def patients(count: int) -> pd.DataFrame:
    levels = dict(zip(["arm", *VARIABLES], (2, 2, 3, 4, 5), strict=True))
    table = pd.DataFrame({name: RNG.integers(size, size=count) for name, size in levels.items()})
    x = RNG.normal(size=count)
    table = table.assign(x=x, y=x + RNG.normal(size=count), days=RNG.exponential(size=count))
    return table.assign(event=RNG.binomial(1, 0.4, count), visits=RNG.poisson(3, count))


def segments(count: int) -> pd.DataFrame:
    test = np.sort(RNG.integers(count // 30, size=count))
    return pd.DataFrame({"test": test, "se": 1 + RNG.random(count), "lift": RNG.normal(size=count)})


def subgroups(response: str, fit: Callable[..., object], count: int, **asked: object) -> Pair:
    table = patients(count)
    terms = "C({0}) * (arm + x)" if "covariates" in asked else "C({0}) * arm"
    return (
        lambda: priorci.subgroups(table, response, "arm", VARIABLES, **asked).to_frame(),
        lambda: [fit(f"{response} ~ {terms.format(name)}", table) for name in VARIABLES],
    )


def by_ols(formula: str, table: pd.DataFrame) -> object:
    return smf.ols(formula, table).fit(cov_type="HC2").conf_int()


def by_glm(family: object, formula: str, table: pd.DataFrame) -> object:
    return smf.glm(formula, table, family=family).fit().conf_int()


def by_cox(formula: str, table: pd.DataFrame) -> object:
    return smf.phreg(formula, table, status=table.event, ties="efron").fit().conf_int()


def with_anova(count: int) -> Pair:
    table = patients(count)

    def ours() -> object:
        result = priorci.compare(table, "y", ["arm", "stage"], of="stage", covariates="x")
        return result.anova(), result.letters()

    def theirs() -> object:
        fit = smf.ols("y ~ C(arm, Sum) * C(stage, Sum) + x", table).fit(cov_type="HC2")
        return sm.stats.anova_lm(fit, typ=3), fit.t_test_pairwise("C(stage, Sum)")

    return ours, theirs


def of_a_fit(count: int) -> Pair:
    fit = partial(smf.logit, "event ~ C(arm) * C(stage) + x", patients(count))
    fitted = fit().fit(disp=False)
    return lambda: priorci.compare(fitted, of="arm").to_frame(), lambda: fit().fit(disp=False)


def with_covariate(count: int) -> Pair:
    table = patients(count)
    asked = {"of": "arm", "covariates": "x", "outcome": "binomial"}
    return (
        lambda: priorci.compare(table, "event", ["arm", "age"], **asked).to_frame(),
        partial(by_glm, sm.families.Binomial(), "event ~ arm * C(age) + x", table),
    )


def crossed_blocks(count: int) -> Pair:
    table = patients(count).assign(p=RNG.integers(count // 20, size=count))
    table["q"] = RNG.integers(count // 30, size=count)
    asked = {"of": "arm", "block": ["p", "q"], "outcome": "poisson"}
    return (
        lambda: priorci.compare(table, "visits", ["arm", "age"], **asked).to_frame(),
        partial(by_glm, sm.families.Poisson(), "visits ~ arm * C(age) + C(p) + C(q)", table),
    )


def random_counts(count: int) -> Pair:
    table = patients(count).assign(subject=np.arange(count) // 10, arm=np.arange(count) // 10 % 2)
    asked = {"of": "arm", "random": "subject", "outcome": "poisson"}
    gee = partial(smf.gee, "visits ~ arm * C(age)", "subject", table, family=sm.families.Poisson())
    return (
        lambda: priorci.compare(table, "visits", ["arm", "age"], **asked).to_frame(),
        lambda: gee().fit().conf_int(),
    )


def pooled_by_pandas(table: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    """Return a frame of the result's shape, after each test's weighted mean has been found."""
    weights = table.se**-2
    sums = pd.DataFrame({"w": weights, "wy": weights * table.lift}).groupby(table.test)
    means = sums.transform("sum")
    return like.copy().assign(overall=means.wy / means.w)


def of_segments(count: int) -> Pair:
    table = segments(count)

    def ours() -> pd.DataFrame:
        asked = {"se": "se", "by": "test", "simultaneous": True}
        return priorci.from_groups(table, "lift", **asked).to_frame()

    return ours, partial(pooled_by_pandas, table, ours())


def of_tests(count: int) -> Pair:
    table = table_of(count)
    return partial(analysed, table, *MEANS), by_tea_tasting(table)


def forest_plot(count: int) -> Pair:
    result = priorci.from_groups(segments(max(count, 30))[:count], "lift", se="se")
    frame = result.to_frame()

    def theirs() -> None:
        figure = Figure((7, 1 + count / 4))
        axes = figure.subplots()
        axes.hlines(frame.index, frame.low, frame.high)
        for row, each in enumerate(frame.itertuples()):
            axes.text(-3, row, f"group {row}")
            axes.text(3, row, f"{each.estimate:.2f} ({each.low:.2f} to {each.high:.2f})")
        figure.savefig(io.BytesIO(), format="pdf", bbox_inches="tight")

    return lambda: result.plot().figure.savefig(io.BytesIO(), format="pdf"), theirs


def word_report(count: int) -> Pair:
    results = [priorci.cell_means(patients(48), "y", ["arm", "age"]) for _ in range(count)]

    def figures() -> None:
        for result in results:
            result.plot().figure.savefig(io.BytesIO(), format="png", dpi=300)

    return partial(priorci.report, results, Path(SCRATCH.name, "report.docx")), figures


def command(table: pd.DataFrame, words: str, script: str) -> Pair:
    table.to_csv(path := Path(SCRATCH.name, "input.csv"), index=False)
    name, *flags = words.split()
    script = f"import sys, pandas as pd; table = pd.read_csv({str(path)!r})\n{script}"
    return (
        partial(process_seconds, "-m", "priorci", name, str(path), *flags),
        partial(process_seconds, "-c", script),
    )


def subgroups_by_command(count: int) -> Pair:
    flags = f"--response event --treatment arm --covariates x --variables {' '.join(VARIABLES)}"
    script = f"""import statsmodels.formula.api as smf
for name in {VARIABLES}:
    print(smf.logit(f"event ~ C({{name}}) * (arm + x)", table).fit(disp=False).conf_int())"""
    return command(patients(count), f"subgroups {flags}", script)


def segments_by_command(form: str, count: int) -> Pair:
    writer = "to_csv(sys.stdout)" if form == "csv" else "to_json(sys.stdout, orient='records')"
    script = f"table.assign(**{{f'c{{k}}': table.lift * k for k in range(1, 15)}}).{writer}"
    flags = f"--estimate lift --se se --by test --format {form}"
    return command(segments(count), f"groups {flags}", script)


def from_c(count: int) -> Pair:
    """Call the C library for each set of 30 segments, and Python once for them all."""
    library = ctypes.CDLL(f"{priorci.get_library_dir()}/libpriorci.so")
    library.priorci_groups.argtypes = [
        *[ctypes.c_void_p] * 2,
        ctypes.c_size_t,
        *[ctypes.c_void_p] * 4,
    ]
    table = segments(count).assign(test=np.arange(count) // 30)
    arrays = [table.lift.to_numpy(), table.se.to_numpy(), *np.empty((3, count))]
    places = [
        [each[at:].ctypes.data_as(ctypes.c_void_p) for each in arrays] for at in range(0, count, 30)
    ]

    def ours() -> None:
        if any(library.priorci_groups(y, se, 30, None, *out) for y, se, *out in places):
            raise RuntimeError("the C library refused a set of groups")

    return ours, lambda: priorci.from_groups(table, "lift", se="se", by="test").to_frame()


PROPORTIONS = partial(by_glm, sm.families.Binomial())
SURVIVAL = priorci.Survival("event")
JOBS: list[tuple[str, int, str, Callable[[int], Pair]]] = [
    ("subgroups of {} patients: measured", 2000, "statsmodels", partial(subgroups, "y", by_ols)),
    (
        "subgroups of {} patients: binary, adjusted",
        2000,
        "statsmodels",
        partial(subgroups, "event", PROPORTIONS, covariates="x"),
    ),
    (
        "subgroups of {} patients: survival",
        300,
        "statsmodels",
        partial(subgroups, "days", by_cox, outcome=SURVIVAL),
    ),
    ("{} rows: Tukey's pairs, letters and ANOVA", 120, "statsmodels", with_anova),
    ("a logistic fit to {} rows", 2000, "statsmodels' fit", of_a_fit),
    ("{} proportions with a covariate", 10_000, "statsmodels", with_covariate),
    ("{} counts in crossed blocks", 600, "statsmodels", crossed_blocks),
    ("{} counts within subjects", 600, "statsmodels' GEE", random_counts),
    ("{} A/B tests of means", 300, "tea-tasting", of_tests),
    ("{} segments, simultaneous", 100_000, "pandas' groupby", of_segments),
    ("a forest plot of {} rows", 12, "Matplotlib", forest_plot),
    ("a Word report of {} outcome", 1, "its figures", word_report),
    ("the command, subgroups of {} patients", 2000, "statsmodels", subgroups_by_command),
    ("the command, {} segments to CSV", 20_000, "pandas", partial(segments_by_command, "csv")),
    ("the command, {} segments to JSON", 20_000, "pandas", partial(segments_by_command, "json")),
    ("C, {} segments", 30_000, "Python's batch", from_c),
]


def rows(words: list[str]) -> Iterator[tuple[str, str, float, float]]:
    """Yield each job, what it is timed beside, and the two times."""
    for name, usual, beside, make in JOBS:
        for size in (usual, 10 * usual) if not words or any(w in name for w in words) else ():
            try:
                pair = make(size)
            except ImportError as error:
                print(f"left out: {error}", file=sys.stderr)
                break
            ours, theirs = in_turns(*(partial(once, work) for work in pair), rounds=3)
            yield name.format(f"{size:,}"), beside, ours, theirs
    if shutil.which("Rscript") and (not words or "R" in words):
        script = Path(__file__).with_suffix(".R")
        for line in subprocess.check_output(["Rscript", script], text=True).splitlines():
            name, beside, *times = line.split("\t")
            yield name, beside, float(times[0]), float(times[1])


def main() -> int:
    warm_allocator()
    print("| job | beside | seconds | ratio | seconds at 10× | ratio |\n|---|---|---|---|---|---|")
    worst = 0.0
    found = rows(sys.argv[1:])
    for usual, larger in zip(found, found, strict=True):
        figures = [f"{ours:.2g} | {ours / theirs:.2g}" for *_, ours, theirs in (usual, larger)]
        worst = max(worst, usual[2] / usual[3], larger[2] / larger[3])
        print(f"| {' | '.join([*usual[:2], *figures])} |", flush=True)
    return int(worst > MOST)


if __name__ == "__main__":
    sys.exit(main())
