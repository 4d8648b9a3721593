"""The first screen of `join` and `grant`: short on any grid, and about this session only."""

from itertools import product

import msgspec
import pytest

from partyd.cli.consent import echo_screen
from partyd.config import load_config
from partyd.operations import grants
from partyd.operations.offer import describe_offer
from partyd.terms.building import DISCLOSING_TERMS
from partyd.terms.protocols import fitting_protocols
from partyd.terms.session import draw_up
from partyd.training.disclosure.brief import TERM_OPENS
from partyd.wire.pb.session_pb2 import SessionInfo, TrainRequest
from tests.support.session import as_csv
from tests.support.world import make_grid

QUESTION_WORDS = 8
PURPOSE = "a b\n\x1b[2J" * 60
EVERYTHING = {"learner": "boost", "validation": "0.2", "early_stopping": 5, "seed": 1, "sample_tests": 0.5}
BOOST = {"learner": "boost"}


def member(folder, grid, me, attributes=("age", "town"), rows=None, policy=None, **data):
    """Its config. By default each attribute has two values."""
    keys = {"version": 1, "grid": "grid.yaml", "state": "state", "party": me, "policy": policy or {}}
    keys["tls"] = dict.fromkeys(("ca", "certificate", "key"), "none.pem")
    if me in grid.names:
        label = ["paid"] * (grid.seat(me).column == grid.columns)
        rows = rows or [["xy"[row % 2]] * len(attributes) for row in range(4)]
        body = [[f"c{n}", *row, *["no" if n % 2 else "yes"] * len(label)] for n, row in enumerate(rows)]
        (folder / "data.csv").write_bytes(as_csv([["id", *attributes, *label], *body]))
        keys["data"] = {"file": "data.csv", "id": "id", "label": label[0] if label else None, **data}
    (folder / "grid.yaml").write_bytes(msgspec.json.encode(grid))
    (folder / "party.yaml").write_bytes(msgspec.json.encode(keys))
    return load_config(folder / "party.yaml")


def screen_of(config, oldest=3, **options):
    terms = draw_up(TrainRequest(name="n" * 64, **options), config.load_grid())
    return describe_offer(config, SessionInfo(terms=terms), oldest_wire_version=oldest).screen


def words(screen, capsys):
    echo_screen(screen, details=False)
    shown = capsys.readouterr().out
    assert "\x1b" not in shown
    return len(shown.split()) + QUESTION_WORDS


def in_full(screen):
    return " ".join(line for lines in screen.details.values() for line in lines)


def sessions_on(grid):
    yield from ({"protocol": name, "significance": 0.01} for name in fitting_protocols(grid.columns, grid.layers))
    yield BOOST
    yield EVERYTHING | {"keep_unmatched": grid.columns > 1 or None, "monotone": True}


SHAPES = [(1, 2, 0), (1, 4, 1), (2, 1, 0), (2, 1, 1), (2, 2, 0), (3, 3, 0), (4, 2, 3), (1, 40, 2), (40, 1, 0)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_first_screen_is_short_and_loses_no_sentence_on_what_is_opened(tmp_path, capsys, shape):
    grid = make_grid(*shape)
    for me in {grid.names[0], grid.names[1], grid.names[-1], grid.members[-1]}:
        noise = {"label_epsilon": 1} if me == grid.names[-1] else {}
        config = member(tmp_path, grid, me, **noise)
        for options in sessions_on(grid):
            screen = screen_of(config, purpose=PURPOSE, **options)
            assert words(screen, capsys) <= 300
            assert list(screen.first)[:6] == ["Who", "Why", "Our data", "Could open", "Opened", "Answers"]
            assert not any(screen.first[key].endswith("...") for key in ("Who", "Could open", "Opened", "Answers"))


def test_it_is_short_with_hundreds_of_attributes_and_wordy_names(tmp_path, capsys, monkeypatch):
    grid = make_grid(30, 2)
    seats = [msgspec.structs.replace(seat, organisation=f"{seat.name} a b c " * 40) for seat in grid.parties]
    grid = msgspec.structs.replace(grid, version=2, parties=seats)
    names = [f"w {number} {'x ' * 30}{'y' * 300}" for number in range(400)]
    config = member(tmp_path, grid, grid.names[-1], names)
    screen = screen_of(config, purpose=PURPOSE, **EVERYTHING, without_column=range(1, 30))
    assert "400 attributes" in screen.first["Our data"] and all(name in in_full(screen) for name in names)
    monkeypatch.setattr(grants, "grants", lambda config: [])
    assert max(words(one, capsys) for one in (screen, grants.draft(config, "try-", PURPOSE).screen)) <= 300


def test_every_term_that_discloses_has_words_for_the_first_screen():
    assert set(TERM_OPENS) == set(DISCLOSING_TERMS)


@pytest.mark.parametrize(
    ("shape", "options", "sentence"),
    [
        ((2, 1, 1), BOOST, "h1 and p21 could together open our whole table."),
        ((2, 2, 3), {}, "Any two of h1, h2 and h3 could together open our whole table."),
        ((1, 2, 1), BOOST, "could together open our counts by class and value."),
        ((2, 2, 0), {"protocol": "horizontal-merge"}, "one of each other layer could together open our whole table."),
        ((2, 1, 0), BOOST, "No other organisations"),
    ],
)
def test_it_names_who_could_open_the_table(tmp_path, shape, options, sentence):
    assert sentence in screen_of(member(tmp_path, make_grid(*shape), "p11"), **options).first["Could open"]


def test_it_tells_of_answers_as_the_policy_bounds_them(tmp_path):
    def answers(me, **rules):
        config = member(tmp_path, make_grid(2, 1, 1), me, policy={"classify": rules})
        return screen_of(config, **BOOST).first["Answers"]

    assert "p21 may ask for scores, any number of times" in answers("p11")
    assert "p21 may ask for labels, 4 times" in answers("p11", answers=["label"], repeats_per_id=4)
    assert all(
        "our training labels. Setting `data.label_epsilon`" in answers("p21", **rules)
        for rules in ({}, {"askers": ["p21"]})
    )
    assert "training labels" not in answers("p11")


def test_the_details_have_only_rows_that_apply(tmp_path):
    config = member(tmp_path, make_grid(3, 2), "p11")
    for options, foreign in (({}, "boost"), (BOOST, "ID3")):
        text = in_full(screen_of(config, **options))
        assert [word for word in ("release 0.1", "database", "helper", foreign) if word in text] == []
    assert "runs release 0.1" in in_full(screen_of(config, oldest=1))
    assert "release 0.1" not in in_full(screen_of(config, oldest=1, **BOOST))
    config = member(tmp_path, make_grid(3, 2), "p11", database="sqlite:///r.db", records_query="select 1")
    assert "whoever runs that database" in in_full(screen_of(config))


def test_a_column_that_is_left_out_gives_no_attribute(tmp_path):
    config = member(tmp_path, make_grid(2, 1, 1), "p11")
    assert '2 attributes: "age", "town"' in screen_of(config, **BOOST).first["Our data"]
    assert "0 attributes" in screen_of(config, **BOOST, without_column=[1]).first["Our data"]
    assert "our attributes" in screen_of(config, **BOOST, without_column=[2]).first["Answers"]
    assert "our attributes" not in screen_of(config, **BOOST, without_column=[1]).first["Answers"]


@pytest.mark.parametrize(("values", "kind"), list(product((8, 30, 200), ("nominal", "number"))))
def test_it_warns_of_values_for_a_large_share_of_the_rows(tmp_path, values, kind):
    rows = [[str(row % values)] for row in range(200)]
    screen = screen_of(member(tmp_path, make_grid(2, 1), "p11", ["code"], rows, kinds={"code": kind}), min_rows=10)
    is_crowded = values > 8 and kind == "nominal"
    assert (f'large share of the rows: "code" has {values} in 200' in screen.first.get("Warnings", "")) == is_crowded
