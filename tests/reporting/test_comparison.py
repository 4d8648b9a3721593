"""Comparing models, and what the card says."""

import pytest
from msgspec.structs import replace

from partyd.reporting.comparison import Comparison
from partyd.reporting.page import comparison_page, report_page
from partyd.reporting.report import Report
from partyd.reporting.text import comparison_text
from tests.learners.by_hand import tree_views
from tests.reporting.examples import drawn, validated

LABELS, MARGINS = drawn(2)
JOINT, POOR = (validated(["no", "yes"], LABELS, one) for one in (MARGINS, MARGINS + drawn(2, seed=1)[1]))


def alone(party="p21", terms=None, **changes):
    view = POOR[party]
    return replace(view, model="alone", options=view.options | {"without_column": [1]} | (terms or {}), **changes)


def compared(*views):
    return Comparison(list(map(Report.of, views)))


def test_what_a_partner_adds():
    comparison = compared(alone(), JOINT["p21"])
    found = comparison.to_json()
    (added,), (poor, joint) = found["adds"], (one["validation"]["auc"] for one in found["models"])
    assert found["same_people"] and (added["columns"], added["with"], added["without"]) == ([1], "credit", "alone")
    assert added["measures"]["auc"] == joint - poor > 0.03
    assert all(f"+{joint - poor:.3f}" in tell(comparison) for tell in (comparison_text, comparison_page))
    assert not compared(alone(terms={"trees": 9}), JOINT["p21"]).additions(), "another term may be the cause"
    assert "also differs from credit in --trees." in compared(alone(terms={"trees": 9}), JOINT["p21"]).verdict()
    explained = compared(alone(terms={"explain": True}), JOINT["p21"])
    assert explained.additions() and "also differs" not in explained.verdict()
    assert "Only column 2 sees" in comparison_text(compared(alone("p11"), JOINT["p11"]))


@pytest.mark.parametrize(
    ("other", "why"),
    [
        (alone(terms={"seed": 2}), "--seed differs"),
        (alone(terms={"validation": "marked"}), "--validation differs"),
        (alone(layer_held_out=[999, 1001]), "numbers of rows"),
        (alone(rows_digest="ab"), "IDs differ"),
        (alone(validation=validated(["no", "yes"], 1 - LABELS, MARGINS)["p21"].validation), "labels differ"),
        (replace(tree_views()["p21"], model="tree"), "tree held nobody out"),
    ],
)
def test_models_on_other_people_are_told_apart(other, why):
    comparison = compared(JOINT["p21"], other)
    assert not comparison.to_json()["same_people"] and not comparison.additions()
    for told in comparison_text(comparison), comparison_page(comparison):
        assert "do not share their held-out people" in told and why in told


def test_the_card_has_the_purpose_the_weights_the_constraints_and_the_disclosures():
    own = {"purpose": "Price loans", "note_columns": {"weight": "exposure"}, "directions": [-1, 0]}
    view = alone(terms={"weighted": True, "monotone": True}, roles={"p21": ["judge"], "h1": []}, **own)
    page = report_page(Report.of(view))
    for text in "Price loans", "exposure", "never rises", "Column 1 gave no", "judge", "a helper", "the coordinator":
        assert text in page
