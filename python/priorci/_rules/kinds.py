"""Which kind of rules a question needs."""

from __future__ import annotations

from .._optimize.tuning import Tuning
from .._question.question import Question
from .._storage.formats import Record
from .batch_tables import ScoreTable, WelchTable
from .one_rule import OneRule
from .own_rules import OwnRules
from .rho_table import RhoTable
from .rule_set import RuleSet
from .scaled_rules import ScaledRules
from .score_rules import ScoreRules

_BY_PICKLED_NAME: dict[str, type[RuleSet]] = {
    "one rule": OneRule,
    "own rules": OwnRules,
    "scaled rules": ScaledRules,
    "score rules": ScoreRules,
    "score table": ScoreTable,
    "welch table": WelchTable,
}


def kind_for(question: Question) -> type[RuleSet]:
    """Return the class of rules that serves the question."""
    if question.root is None:
        return RhoTable
    if question.is_scored:
        return ScoreRules
    if question.adjustment:
        return ScaledRules
    return OneRule if question.one_rule else OwnRules


def choose_rules(question: Question, tuning: Tuning) -> RuleSet:
    """Return the rules for that question and tuning."""
    return kind_for(question).choose(question, tuning)


def pickled_kind(record: Record) -> type[RuleSet]:
    """Return the class whose `pickled` wrote the record. A table's holds no rules."""
    is_table = record["kind"] == "own rules" and not record["rules"]
    return RhoTable if is_table else _BY_PICKLED_NAME[record["kind"]]
