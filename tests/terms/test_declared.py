"""The declarations against the proto, the policy's keys and the flags."""

import click
import pytest
from click.testing import CliRunner
from google.protobuf.descriptor import FieldDescriptor

from partyd.base.errors import OpenError
from partyd.config import Policy
from partyd.terms.console import train_options
from partyd.terms.declared import TERMS
from partyd.terms.learners import LEARNERS
from partyd.terms.session import as_flags, check_terms, draw_up, options_of, version_to_read
from partyd.terms.values import (
    Chance,
    Choice,
    Columns,
    NamesByColumn,
    Real,
    Repeated,
    Share,
    ShareOrWord,
    Switch,
    Whole,
)
from partyd.wire.pb.session_pb2 import Terms, TrainRequest
from partyd.wire.versions import NEWEST_WIRE_VERSION
from tests.support.world import make_grid

GRID = make_grid(3, 2)
FIELD_TYPES = {
    Whole: FieldDescriptor.TYPE_UINT32,
    Real: FieldDescriptor.TYPE_DOUBLE,
    Chance: FieldDescriptor.TYPE_DOUBLE,
    Choice: FieldDescriptor.TYPE_STRING,
    Share: FieldDescriptor.TYPE_DOUBLE,
    ShareOrWord: FieldDescriptor.TYPE_STRING,
    Switch: FieldDescriptor.TYPE_BOOL,
    Columns: FieldDescriptor.TYPE_UINT32,
    NamesByColumn: FieldDescriptor.TYPE_STRING,
}
NO_TERMS = {
    Terms: {"name", "id", "wire_version", "grid_digest", "purpose"},
    TrainRequest: {"name", "join_timeout", "lost_timeout", "purpose"},
}
LAST_FIELD_OF_VERSION = {1: 10, 2: 16, 3: 27}  # in `Terms`

each_term = pytest.mark.parametrize("term", TERMS, ids=lambda term: term.name)


def terms_for(**options):
    return draw_up(TrainRequest(name="x", **options), GRID)


@pytest.mark.parametrize("message", NO_TERMS)
def test_the_proto_has_a_field_of_the_right_type_for_each_term_and_no_other(message):
    fields = [(field.name, field.type) for field in message.DESCRIPTOR.fields if field.name not in NO_TERMS[message]]
    assert sorted(fields) == sorted((term.name, FIELD_TYPES[type(term.values)]) for term in TERMS)


@each_term
def test_a_term_needs_the_wire_version_that_brought_its_field(term):
    field = Terms.DESCRIPTOR.fields_by_name[term.name]
    assert term.wire_version == min(version for version, last in LAST_FIELD_OF_VERSION.items() if field.number <= last)
    assert term.wire_version <= NEWEST_WIRE_VERSION


@pytest.mark.parametrize(
    "term", [term for term in TERMS if not isinstance(term.values, Repeated)], ids=lambda term: term.name
)
def test_a_term_that_is_left_out_can_be_told_from_zero(term):
    """Else a resumed session could not keep its value, and a new term would show in every stored session."""
    assert TrainRequest.DESCRIPTOR.fields_by_name[term.name].has_presence
    assert Terms.DESCRIPTOR.fields_by_name[term.name].has_presence or term.wire_version == 1


@each_term
def test_a_term_speaks_of_every_learner_and_of_a_real_key_of_policy(term):
    assert set(term.learners) == set(LEARNERS)
    assert term.bound is None or term.bound.key in Policy.__struct_fields__


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, "--protocol sealed --min-rows 0 --bins 8 --sum-parts 1"),
        (
            {"protocol": "horizontal-merge", "max_depth": 0},
            "--protocol horizontal-merge --max-depth 0 --min-rows 0 --bins 8 --cipher aes --sum-parts 1",
        ),
        (
            {"learner": "boost"},
            "--learner boost --protocol sealed --task classify --trees 50 --max-depth 4 --learning-rate 0.3 --l2 5.0 "
            "--bins 32 --sum-parts 1",
        ),
        (
            {"learner": "boost", "validation": ".20", "early_stopping": 5, "seed": 1, "sample_tests": 0.25}
            | {"keep_unmatched": True, "weighted": False, "monotone": True}
            | {"without_column": [2, 1, 2], "table": ["3=b", "1=a"]},
            "--learner boost --protocol sealed --task classify --trees 50 --max-depth 4 --learning-rate 0.3 --l2 5.0 "
            "--bins 32 --sum-parts 1 --validation 0.2 --early-stopping 5 --seed 1 --sample-tests 0.25 "
            "--keep-unmatched --monotone --without-column 1 --without-column 2 --table 1=a --table 3=b",
        ),
    ],
)
def test_the_defaults_are_shown_as_flags_that_give_the_same_terms(options, flags):
    terms, parsed = terms_for(**options), {}
    assert as_flags(terms) == flags
    assert (
        CliRunner().invoke(click.command()(train_options(lambda **given: parsed.update(given))), flags).exit_code == 0
    )
    assert options_of(terms_for(**parsed)) == options_of(terms)


@pytest.mark.parametrize(
    ("learner", "name", "message"),
    [
        ("id3", "bins", "--bins must be from 2 to 256."),
        ("id3", "sum_parts", "--sum-parts must be from 1 to 16."),
        ("boost", "task", "--task is classify or regress."),
        ("boost", "trees", "--trees must be from 1 to 1,000 for the learner boost."),
        ("boost", "max_depth", "--max-depth must be from 1 to 8 for the learner boost."),
    ],
)
def test_a_party_refuses_terms_that_lack_one_which_has_a_default(learner, name, message):
    terms = terms_for(learner=learner)
    terms.ClearField(name)
    with pytest.raises(OpenError) as refusal:
        check_terms(terms, GRID)
    assert str(refusal.value) == message


@pytest.mark.parametrize(
    ("options", "version"), [({}, 1), ({"bins": 4}, 1), ({"learner": "id3"}, 2), ({"bins": 4, "l2": 0}, 2)]
)
def test_a_request_needs_only_the_version_of_the_terms_that_it_gives(options, version):
    assert version_to_read(TrainRequest(name="x", **options)) == version
