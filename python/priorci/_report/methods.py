"""The paragraph for a paper's methods section."""

from __future__ import annotations

from .. import _core
from .._phrases import capitalised, percent, with_article
from . import wording
from .results import setting_of
from .tables import ResultTable

_OF_ONE_CONTRAST = (
    "Kabaila and Giri (2009, Journal of Statistical Planning and Inference 139, 3419–3429)"
)
_OF_CELL_MEANS = "Kabaila and Giri (2008, arXiv:0812.1625)"


def methods(result: ResultTable) -> str:
    """Return what was estimated and how, what the belief does, and whom to cite."""
    sentences = [*_model(result), *_belief(result), *wording.provenance(result)]
    sentences += [
        f"{capitalised(message)}." for message in filter(None, [wording.shortfall(result.rules)])
    ]
    sentences = [
        each if each.endswith(".") else f"{each}." for each in sentences if "`" not in each
    ]
    return " ".join([*sentences, f"The analysis used priorci {_core.VERSION}."])


def _model(result: ResultTable) -> list[str]:
    """Return the sentences on what was estimated, and from what model."""
    about, title = result.about, wording.title(result)
    title = with_article(title) if len(about.labels) == 1 else title
    model = about.model.method(about)
    if about.subject == "contrasts" and not about.approximation:
        model = (
            "normally distributed estimates, whose covariance was given or was from least squares"
        )
    sentences = [
        f"We report {title}.",
        f"They are from {model}." if len(about.labels) != 1 else f"It is from {model}.",
    ]
    if result.is_of_logarithms and "geometric" in about.model.nouns(True)[0] and about.factors:
        sentences.append("The response was analysed on the log scale.")
    if result.origin.groups:
        return [*sentences, _tests_of_groups(result)]
    if about.factors and (result["low"].ndim == 1 or result.origin.statuses is not None):
        setting = setting_of(result)
        effects = about.model.random_effects(setting)
        sentences += [f"The model has a {phrase.replace(': ', ', with ')}." for phrase in effects]
        sentences += [*about.model.noise_sentences(setting), *about.model.lines(setting)]
    if about.variances:
        sentences.append(
            f"The variances were {wording.VARIANCES[about.variances][1].partition(';')[0]}."
        )
    if result.rules.simultaneous and len(about.labels) > 1:
        kind = (
            "Šidák's"
            if result.origin.statuses is not None
            else "single-step ones, as Tukey's and Dunnett's are"
        )
        sentences.append(
            f"The family-wise error rate is {percent(1 - result.rules.confidence)}, and the "
            f"standard intervals would be {kind}."
        )
    return [*sentences, *wording.adjustments(about), *about.notes]


def _tests_of_groups(result: ResultTable) -> str:
    is_measured = result.about.model.json_fields(1)["outcome"]["kind"] == "normal"
    test = "Welch's form of Cochran's Q test" if is_measured else "Cochran's Q test"
    overall = (
        "is from all the patients"
        if result.about.subject == "subgroups"
        else "is the inverse-variance weighted mean"
    )
    return (
        f"The p-value for interaction is from {test}. The overall effect {overall}, and has the "
        "standard interval."
    )


def _belief(result: ResultTable) -> list[str]:
    """Return the sentences on the belief, its gain and cost, and what a reviewer will ask of it."""
    about, rules = result.about, result.rules
    belief = wording.believed(about)
    if rules.is_standard():
        return [
            f"The prior belief {belief} was not used, so these are the standard intervals, and not "
            f"those of {_OF_ONE_CONTRAST}."
        ]
    method = f"the method of {_OF_CELL_MEANS if rules.method() == 'cube' else _OF_ONE_CONTRAST}"
    if rules.lam is None and rules.max_loss:
        method = f"a closed form of {method}"
    is_approximate = about.model.is_approximate or about.approximation or result.origin.groups
    level = f"{percent(rules.confidence)} coverage"
    kept = (
        f"keep their {level} about as closely as the standard intervals do,"
        if is_approximate
        else f"have {level}"
    )
    sentences = [
        f"The intervals use the uncertain prior belief {belief}, by {method}.",
        f"Provided that the belief was specified before the data were seen, they {kept} whether or "
        "not it is true."
        if rules.shortfall() is None
        else "",
        "An interval is not symmetric about its estimate, because it is moved towards what the "
        "belief implies, by an amount that depends on how well the data agree with the belief. The "
        "estimate itself is the usual one.",
        *(
            line.replace("On average", "Against the standard intervals they are on average")
            for line in wording.average_price(rules, about.has_null)
        ),
        *wording.never_wider(rules, wording.scale_of_widths(result)),
        *wording.one_sided(rules),
    ]
    if about.has_null or rules.method() != "cube":
        sentences.append(
            "A p-value comes from the same test as its interval, so the two always agree. It "
            "differs from the standard p-value because that test also uses the belief, and it is "
            "valid whether or not the belief is true."
        )
    return list(filter(None, sentences))
