"""Every term of a session, in the order in which they are shown.

To add one, declare it here, and give it an optional field in `Terms` and in `TrainRequest` of `proto/session.proto`.
"""

from partyd.terms.bounds import AtLeast, AtMost, Listed, OneOf
from partyd.terms.building import DISCLOSING_TERMS, MARKED
from partyd.terms.learners import FIRST_LEARNER, LEARNERS
from partyd.terms.protocols import PROTOCOLS
from partyd.terms.term import Applies, Foreign, Shorthand, Term
from partyd.terms.values import Chance, Choice, Columns, NamesByColumn, Real, Share, ShareOrWord, Switch, Values, Whole

_HAS_CLASSES = Foreign("its leaves are classes. Add --learner boost")
_NO_LEAST_SIZE = Foreign("every node of a level asks the same test, so a leaf has no least size. Raise --l2 instead")


def _for_building(name: str, values: Values, help: str, metavar: str | None = None) -> Term:
    learners = {"id3": Foreign("it is a term for building a boosted model. Add --learner boost")}
    return Term(
        name,
        values,
        help=f"For boost: {help}",
        metavar=metavar,
        learners={**learners, "boost": Applies()},
        wire_version=3,
        bound=Listed("terms", name) if name in DISCLOSING_TERMS else None,
    )


BUILDING_TERMS = (
    _for_building(
        "validation",
        ShareOrWord(0.5, MARKED, example=0.2),
        "hold out this share of the rows, up to 0.5, or those that `data.validation` marks.",
        metavar=f"F|{MARKED}",
    ),
    _for_building(
        "early_stopping",
        Whole(1, 1000),
        "stop once N trees in a row have not lowered the validation loss.",
        metavar="N",
    ),
    _for_building("seed", Whole(1), "the same tables, terms and grid then give the same model.", metavar="N"),
    _for_building("sample_tests", Share(example=0.25), "each level weighs only this share of the tests.", metavar="F"),
    _for_building(
        "keep_unmatched", Switch(), "train on all of the class party's people, with gaps where others lack one."
    ),
    _for_building("weighted", Switch(), "weigh the rows by the class party's `data.weight`."),
    _for_building("monotone", Switch(), "keep to the directions in each party's `data.monotone`."),
    _for_building("without_column", Columns(), "column N gives no tests. May be repeated.", metavar="N"),
    _for_building("table", NamesByColumn(), "column N trains on its `tables.NAME`. May be repeated.", metavar="N=NAME"),
    _for_building("explain", Switch(), "open importances, and store what `partyd explain` needs."),
)

TERMS = (
    # The first two decide the defaults of the others, so `draw_up` settles them first.
    Term(
        "learner",
        Choice(tuple(LEARNERS)),
        help=f"One exact tree, or boosted trees. Default: {FIRST_LEARNER}.",
        learners=dict.fromkeys(LEARNERS, Applies()),
        wire_version=2,
        bound=OneOf("learners", called="the learner {}", auto_joins=(FIRST_LEARNER,)),
    ),
    Term(
        "protocol",
        Choice(("auto", *PROTOCOLS)),
        help="Default: auto, which discloses least.",
        learners=dict.fromkeys(LEARNERS, Applies()),
        bound=OneOf("protocols"),
    ),
    Term(
        "task",
        Choice(("classify", "regress")),
        help="For boost: is the label a class or a number? Default: {boost.default}.",
        learners={"id3": Foreign("it gives one tree of classes. Add --learner boost"), "boost": Applies("classify")},
        wire_version=2,
    ),
    Term(
        "trees",
        Whole(),
        metavar="N",
        help="For boost: up to {boost.within[1]:,}. Default: {boost.default}.",
        learners={"id3": Foreign("it grows one tree. Add --learner boost"), "boost": Applies(50, within=(1, 1000))},
        wire_version=2,
        bound=AtMost("max_trees"),
    ),
    Term(
        "max_depth",
        Whole(),
        metavar="N",
        help="Nodes at this depth are leaves. The root has depth 0. Default for boost: {boost.default}.",
        learners={"id3": Applies(), "boost": Applies(4, within=(1, 8))},
        bound=AtMost("max_depth"),
    ),
    Term(
        "min_rows",
        Whole(),
        metavar="N",
        help="Nodes with fewer rows are leaves.",
        learners={"id3": Applies(), "boost": _NO_LEAST_SIZE},
        bound=AtLeast("min_rows", defeated_by="a leaf has no least size"),
    ),
    Term(
        "min_leaf_rows",
        Whole(),
        metavar="N",
        help="A child with fewer rows is a leaf with its parent's most frequent class.",
        learners={"id3": Applies(), "boost": _NO_LEAST_SIZE},
        wire_version=3,
        bound=AtLeast("min_leaf_rows", defeated_by="a leaf has no least size"),
        zero_is_off=True,
    ),
    Term(
        "significance",
        Chance(example=0.001),
        metavar="P",
        help="An attribute may split a node only if a chi-square test of its gain passes at this level.",
        shorthand=Shorthand("prune", 0.001, help="Split only where chance is no likely cause"),
        learners={
            "id3": Applies(),
            "boost": Foreign("every tree has all its levels, so nothing is pruned. Leave it and --prune out"),
        },
        wire_version=2,
    ),
    Term(
        "learning_rate",
        Real(),
        help="For boost: from {boost.within[0]} to {boost.within[1]}. Default: {boost.default}.",
        learners={"id3": _HAS_CLASSES, "boost": Applies(0.3, within=(0.01, 1))},
        wire_version=2,
    ),
    Term(
        "l2",
        Real(),
        help="For boost: shrinks small leaves, from {boost.within[0]} to {boost.within[1]:,}. "
        "Default: {boost.default}.",
        learners={"id3": _HAS_CLASSES, "boost": Applies(5, within=(0.1, 1000))},
        wire_version=2,
        bound=AtLeast("min_l2", deferred_by="weighted"),
    ),
    Term(
        "bins",
        Whole(2, 256),
        help="Bins of a number or date. Default: {id3.default}, and {boost.default} for boost.",
        learners={"id3": Applies(8), "boost": Applies(32)},
        bound=AtMost("max_bins"),
    ),
    Term(
        "cipher",
        Choice(("aes", "commutative")),
        help="For horizontal-merge. Default: {id3.default}.",
        learners={"id3": Applies("aes"), "boost": Foreign("it encrypts no sets of rows. Leave it out")},
        protocol="horizontal-merge",
    ),
    Term(
        "sum_parts",
        Whole(1, 16),
        help="Split ring sums over this many rings. Default: {id3.default}.",
        learners=dict.fromkeys(LEARNERS, Applies(1)),
    ),
    *BUILDING_TERMS,
)
