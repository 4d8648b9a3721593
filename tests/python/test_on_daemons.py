"""`Party` and `Coordinator` on one trial grid."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import gridid3
from tests.support.daemons import invoke

pytestmark = pytest.mark.filterwarnings("ignore::gridid3.GridWarning")

SMALL = {"learner": "boost", "trees": 1, "max_depth": 2, "explain": True}


def people(ids):
    draw = np.random.default_rng(len(ids))
    frame = pd.DataFrame({"zone": pd.Categorical(draw.integers(0, 3, len(ids)))}, index=pd.Index(ids, name="person"))
    frame["rate"] = draw.choice(np.array([0.1, 0.7, np.nan], np.float32), len(ids))
    return frame.assign(late=np.where((frame.zone == 1) | (frame.rate < 0.5), "yes", "no"))


TRAINING, RECORDS = people(range(100, 160)), people(range(500, 520))


@pytest.fixture(scope="module")
def trial():
    with gridid3.Trial(TRAINING, label="late", records=RECORDS, auto_join=True) as trial:
        yield trial
    assert not trial.folder.parent.exists()


@pytest.fixture(scope="module")
def lender(trial):
    """With the model `m`, trained on a table that was added while the daemon ran."""
    lender = trial.party("p21")
    renamed = [frame.drop(columns="zone").rename(columns={"rate": "share"}) for frame in (TRAINING, RECORDS)]
    lender.add_table("mine", renamed[0], records=renamed[1])
    assert trial.coordinator.train("m", table={2: "mine"}, progress=False, **SMALL)["trees"] == 1
    return lender


def command(party, *words):
    return json.loads(invoke("partyd", *words, "--json", "--config", party.path).stdout)


def test_results_are_the_commands_json(lender):
    assert [one["name"] for one in lender.report("m")["data"]["attributes"]] == ["share"]
    for words in (["report", "m"], ["evaluate", "m"], ["models"], ["status"], ["sessions"], ["check"]):
        assert json.loads(json.dumps(getattr(lender, words[0])(*words[1:]))) == command(lender, *words)
    assert lender.evaluate("m")["auc"] == 1 and "<iframe" in lender.report("m")._repr_html_()


def test_scores_keep_the_ids_as_they_were_given(lender):
    ids = [510, 500, 510]
    scores = lender.score("m", ids)
    assert scores.index.tolist() == ids
    assert scores.to_dict("records") == [one["probabilities"] for one in command(lender, "score", "m", *ids)]
    assert lender.classify("m", RECORDS.index).index.equals(RECORDS.index)


def test_facts_are_read_as_the_stored_records_are(lender):
    facts, stored = RECORDS[["rate", "late"]].rename(columns={"rate": "share"}), lender.score("m", RECORDS.index)
    pd.testing.assert_frame_equal(lender.score("m", facts=facts), stored)
    low, high = (lender.score("m", facts=facts.assign(share=share)).yes for share in (np.float32(0.1), 0.7))
    assert (low - high).max() > 0.1
    assert lender.score("m", facts={500: {"share": np.float32(0.1)}}).yes[500] == low[500]


def test_an_unanswered_id_is_neither_dropped_nor_given_a_number(lender):
    with pytest.raises(gridid3.Unanswered, match="has no record for 1 ID") as raised:
        lender.score("m", [999, 500])
    with pytest.warns(gridid3.GridWarning, match="'999'") as warned:
        kept = lender.score("m", [999, 500], unanswered="keep")
    assert warned[0].filename == __file__
    pd.testing.assert_frame_equal(raised.value.answers, kept)
    assert kept.yes.isna().tolist() == [True, False] and list(kept.attrs["missing_at"]) == [999]
    assert lender.classify("m", [999], unanswered="keep").label.isna().all()


def test_an_interrupted_training_is_ready_to_resume(trial, monkeypatch):
    def interrupt(progress):
        if progress.trees_done:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as raised:
        patch.setattr("gridid3.coordinator.watching", lambda *_: nullcontext(interrupt))
        trial.coordinator.train("long", learner="boost", trees=1000, max_depth=1)
    assert "The same call resumes long" in raised.value.__notes__[0]
    assert trial.coordinator.train("long", detach=True)["trees"] == 1000
    trial.coordinator.cancel("long")
    assert trial.coordinator.follow("long")["state"] == "cancelled"


def test_only_a_yes_grants(lender, monkeypatch):
    for typed, message in (("", "Nothing is decided"), ("no", "granted nothing")):
        monkeypatch.setattr("builtins.input", lambda _, typed=typed: typed)
        with pytest.raises(gridid3.GridError, match=message):
            lender.grant("g-", purpose="a test")
    assert "a test" in repr(lender.grant("g-", purpose="a test", show=True, yes=True)) and not lender.grants()
    lender.grant("g-", purpose="a test", allow=[], table={2: ["mine", "data"]}, yes=True)
    assert [(one["allow"], one["tables"]) for one in lender.grants()] == [([], ["2=data", "2=mine"])]
    lender.withdraw("g-")


def test_deleting_needs_a_yes(lender):
    with pytest.raises(gridid3.GridError, match="yes=True"):
        lender.delete("m")
    assert [one["model"] for one in lender.models()] == ["m"]


def test_frames_are_evaluated_and_explained_under_an_alias(lender):
    assert lender.alias("live", "m")["model"] == "m"
    records = RECORDS[["rate", "late"]].rename(columns={"rate": "share"})
    assert lender.evaluate("live", records=records[:12])["records"] == 12
    told = lender.explain("live", [*RECORDS.index, 999], unanswered="keep")
    margins = told[["base", "share", "column 1"]].sum(axis=1, skipna=False)
    np.testing.assert_allclose(1 / (1 + np.exp(-margins[:-1])), lender.score("m", RECORDS.index).yes, atol=0.01)
    assert told.attrs["model"] == "m" and told.loc[999].isna().all()
    lender.alias("live", remove=True)
