"""The terms for building a model: their checks, their spelling, and what policy makes of them."""

import msgspec
import pytest

from partyd.base.errors import Denied, OpenError
from partyd.config import ClassifyPolicy, Policy
from partyd.service.policy import check_allows_scores, check_policy, joins_unasked, version_joined_unasked
from partyd.terms.building import DISCLOSING_TERMS, table_name, validation_share
from partyd.terms.listing import session_as_json
from partyd.terms.session import as_fields, asks_for, draw_up, options_of
from partyd.wire.pb.session_pb2 import SessionInfo, TrainRequest
from tests.support.daemons import invoke
from tests.support.world import make_grid

GRID = make_grid(3, 2)
ALL = {
    "validation": 0.2,
    "early_stopping": 20,
    "seed": 1,
    "sample_tests": 0.25,
    "keep_unmatched": True,
    "weighted": True,
    "monotone": True,
    "explain": True,
    "without_column": [1, 2],
    "table": ["1=a", "3=b"],
}


def terms_for(grid=GRID, **options):
    return draw_up(TrainRequest(name="x", **as_fields({"learner": "boost", **options})), grid)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"validation": share}, "--validation must be a share") for share in (0, 0.51, -1, "nan", "inf", "auto")),
        *(({"sample_tests": share}, "--sample-tests must be above 0") for share in (0, 1.1, float("nan"))),
        ({"early_stopping": 5}, "Add --validation"),
        ({"seed": 0}, "--seed must be from 1"),
        ({"without_column": [0]}, "from 1"),
        ({"without_column": [4]}, "--without-column names column 4, and this grid has 3"),
        ({"without_column": [1, 2, 3]}, "leaves out every column"),
        ({"table": ["1=data", "1=a"]}, "names column 1 twice"),
        ({"table": ["4=data"]}, "--table names column 4"),
        ({"table": ["4=a"]}, "--table names column 4"),
        ({"table": ["1=a", "1=b"]}, "names column 1 twice"),
        *(({"table": [text]}, "such as 2=wide") for text in ("a", "1=", "0=a", "01=a", "1=../a", "1=a\n")),
        ({"keep_unmatched": True, "grid": make_grid(1, 2)}, "needs two columns"),
        *(({"learner": "id3", name: value}, "Add --learner boost") for name, value in ALL.items()),
    ],
)
def test_terms_that_cannot_be_are_refused(options, message):
    with pytest.raises(OpenError, match=message):
        terms_for(**options)


def test_naming_the_main_table_is_as_naming_none():
    plain, wide = terms_for(table=["2=data"]), terms_for(table=["1=wide", "2=data"])
    assert (plain.table, plain.wire_version, wide.table) == ([], terms_for().wire_version, ["1=wide"])
    asked = [TrainRequest(name="x", table=table) for table in (["1=data"], ["1=wide", "3=data"])]
    assert [[asks_for(request, terms) for terms in (plain, wide)] for request in asked] == [
        [True, False],
        [False, True],
    ]


def test_they_are_shown_as_json_values_and_only_when_given():
    terms = terms_for(**ALL)
    shown = session_as_json(SessionInfo(terms=terms))
    assert {name: shown[name] for name in ALL} == ALL and terms.wire_version == 3
    plain = terms_for(weighted=False)
    assert not ALL.keys() & options_of(plain).keys() and plain.wire_version == 2
    assert [validation_share(one) for one in (terms, plain, terms_for(validation="marked"))] == [0.2, None, None]
    assert [table_name(options_of(terms), column) for column in (1, 2, 3, None)] == ["a", None, "b", None]


@pytest.mark.parametrize(
    ("options", "resumes"),
    [
        ({}, True),
        (as_fields(ALL), True),
        ({"validation": ".20", "without_column": [2, 1, 2], "table": ["3=b", "1=a"]}, True),
        ({"validation": "marked"}, False),
        ({"without_column": [1]}, False),
        ({"table": ["1=b", "3=b"]}, False),
    ],
)
def test_a_session_resumes_with_the_same_terms_however_they_are_written(options, resumes):
    assert asks_for(TrainRequest(**options), terms_for(**ALL)) == resumes


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [(["--early-stopping", 3], 1, "Add --validation"), (["--validation", 0.9], 2, "at most 0.5")],
)
def test_the_demo_refuses_them_as_train_does(words, code, message):
    result = invoke("partyd", "demo", "--learner", "boost", *words)
    assert result.exit_code == code and message in result.stderr


@pytest.mark.parametrize("name", DISCLOSING_TERMS)
def test_auto_join_covers_a_term_that_discloses_only_if_policy_lists_it(name):
    terms = terms_for(**{name: ALL[name]}, **({"validation": 0.1} if name == "early_stopping" else {}))
    others = [other for other in DISCLOSING_TERMS if other != name]
    released, without, full = (
        Policy(auto_join=True, learners=["boost"], terms=listed) for listed in (None, others, [*others, name])
    )
    assert [joins_unasked(policy, terms) for policy in (released, without, full)] == [False, False, True]
    check_policy(released, terms)
    check_policy(full, terms)
    with pytest.raises(Denied, match=f"add {name} to `policy.terms`"):
        check_policy(without, terms)


def test_a_term_that_discloses_nothing_needs_no_listing():
    terms = terms_for(without_column=[1], table=["2=a"])
    assert joins_unasked(Policy(auto_join=True, learners=["boost"]), terms)


def test_a_released_auto_join_keeps_the_edges_that_it_knew_wherever_they_are_pooled():
    released, newer = (Policy(auto_join=True, learners=["boost"], terms=listed) for listed in (None, []))
    assert [version_joined_unasked(released, grid) for grid in (GRID, make_grid(3, 1))] == [2, 3]
    assert version_joined_unasked(newer, GRID) == 3


@pytest.mark.parametrize(
    ("rules", "mend"),
    [
        ({"askers": ["p12", "p31"]}, "add p32 to `policy.classify.askers`"),
        ({"answers": ["label"]}, "add score to `policy.classify.answers`"),
        ({"ids_per_hour": 0}, "raise `policy.classify.ids_per_hour`"),
    ],
)
def test_validation_needs_the_class_party_to_be_allowed_scores(rules, mend):
    policy, terms = Policy(classify=msgspec.convert(rules, ClassifyPolicy)), terms_for(validation=0.2)
    with pytest.raises(Denied, match=mend):
        check_allows_scores(policy, terms, GRID, "p12")
    check_allows_scores(policy, terms_for(), GRID, "p12")
    check_allows_scores(Policy(classify=ClassifyPolicy(askers=["p32"], max_ids=1)), terms, GRID, "p12")
