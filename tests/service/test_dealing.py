"""Two organisations that each spread one table over two layers."""

import json
import shutil

import pytest
from msgspec.structs import replace

from partyd.base.errors import GridError
from partyd.client import layer_of
from partyd.config import load_config
from partyd.grid.organisations import check_roles
from partyd.learners.store import ModelStore
from partyd.service.queries.dealt import check_dealt_alike
from partyd.table.share import Share
from partyd.terms.session import check_terms, draw_up
from partyd.training.roles import trios_of
from partyd.trial.split import split_table
from partyd.wire.pb.session_pb2 import Terms, TrainRequest
from tests.support.daemons import HEADER, LABELS, RECORDS, ROWS, TREE, Grid, invoke, pooled_file, read_csv
from tests.support.dealing import deal_by_rule
from tests.support.world import dealt_grid, make_grid

BY_LAYER = {layer: [record for record in RECORDS if layer_of(record, 2) == layer] for layer in (1, 2)}


@pytest.fixture(scope="module")
def firms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dealt")
    table, records = pooled_file(folder / "t.csv", HEADER, ROWS), pooled_file(folder / "r.csv", HEADER, RECORDS)
    shape = {"columns": 2, "layers": 2, "helpers": 1}
    split_table(table, records=records, label=HEADER[-1], id_column="id", out=folder / "grid", auto_join=True, **shape)
    deal_by_rule(folder / "grid")
    with Grid(folder / "grid") as grid:
        grid.model = grid.train()
        yield grid


def test_the_tree_is_the_pooled_tables_and_each_layer_answers_for_its_ids(firms):
    assert firms.tree(firms.model) == TREE
    for layer, ids in BY_LAYER.items():
        assert ids and firms.classify(f"p1{layer}", firms.model, ids) == {record: LABELS[record] for record in ids}


def test_the_wrong_layer_says_whom_to_ask(firms):
    stray = BY_LAYER[2][0]
    told = firms.fails("p21", "classify", firms.model, *BY_LAYER[1], stray)
    assert f'asked about 1 ID of another. Ask p22, in layer 2, about "{stray}"' in told


def test_a_person_learns_the_layer_and_sees_the_share(firms):
    one, other = BY_LAYER[1][0], BY_LAYER[2][0]
    expected = [["id", "layer", "party"], [other, "2", "p22"], [one, "1", "p21"]]
    assert read_csv(firms.ok("p21", "layer", other, one)) == expected
    assert json.loads(firms.ok("p12", "layer", one, "--json")) == [{"id": one, "layer": 1, "party": "p11"}]
    assert f"{len(BY_LAYER[2])} rows, the share of layer 2 of 2" in firms.ok("p12", "check")


def test_without_the_rule_no_layer_is_named(grid):
    assert "has no `dealing`" in grid.fails("p11", "layer", "x")


def test_horizontal_merge_is_refused_since_one_firm_has_every_key(firms):
    assert "which under horizontal-merge could open" in firms.fails(
        "coordinator", "train", "m", "--protocol", "horizontal-merge"
    )


def test_two_firms_are_told_to_add_a_helper_for_id3_and_three_need_none():
    def check(grid, learner):
        return check_roles(grid, trios_of(grid, Terms(protocol="sealed", learner=learner)))

    with pytest.raises(GridError, match=r"two seats in the trio of layer 1 .* Add a helper"):
        check(dealt_grid(2, 2), "id3")
    assert check(dealt_grid(3, 2), "id3") is check(dealt_grid(2, 2), "boost") is None


@pytest.mark.parametrize("organisation", [None, "another"])
def test_a_column_must_own_to_being_one_organisation(organisation):
    grid = dealt_grid(2, 2)
    with pytest.raises(ValueError, match="give p11, p12 the same `organisation`"):
        replace(grid, parties=[replace(grid.parties[0], organisation=organisation), *grid.parties[1:]])


@pytest.mark.parametrize("share", [None, Share(layer=1, of=2), Share(layer=2, of=3)])
def test_a_share_must_be_the_one_that_the_grid_file_deals(firms, share):
    config = load_config(firms.config("p12"))
    with pytest.raises(GridError, match=r"Set `data.share: {layer: 2, of: 2}`"):
        replace(config, table=replace(config.data, share=share)).load_grid()


def test_a_share_needs_the_rule_and_members_must_agree_on_it(grid):
    config = load_config(grid.config("p11"))
    with pytest.raises(GridError, match="Add `dealing` to every copy"):
        replace(config, table=replace(config.data, share=Share(layer=1, of=2))).load_grid()
    dealt = dealt_grid(2, 2, 1)
    with pytest.raises(GridError, match="or `dealing`"):
        check_terms(draw_up(TrainRequest(name="m"), dealt), replace(dealt, dealing=None))


@pytest.mark.parametrize("changed", [dealt_grid(2, 3, 1), make_grid(2, 2, 1)])
def test_a_model_does_not_answer_once_its_training_rows_have_moved(firms, changed):
    with pytest.raises(GridError, match="dealt to layers in another way"):
        check_dealt_alike(changed, ModelStore(firms.state("p11")).load(firms.model))


def test_init_writes_the_share(firms, tmp_path):
    for name in ("grid.yaml", "ca.pem", "data.csv"):
        shutil.copy(firms.folder / "p12" / name, tmp_path)
    done = invoke("partyd", "init", "p12", "--dir", tmp_path, "--data", tmp_path / "data.csv", "--id", "id")
    assert done.exit_code == 0, done.output
    assert load_config(tmp_path / "party.yaml").data.share == Share(layer=2, of=2)


def test_facts_about_another_layers_id_are_refused_and_not_passed_over(firms):
    assert "Ask p12" in firms.fails("p11", "classify", firms.model, "--facts", firms.folder / "p11/records.csv")
