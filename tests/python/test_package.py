"""What the package loads, its keywords, and how results draw themselves."""

import html
import inspect
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

import gridid3
from coordinator.cli import main as coordinator_main
from gridid3.notebook.consent import Consent
from gridid3.notebook.results import Listing, Result
from gridid3.terms import Terms, term_fields
from partyd.cli import main as partyd_main
from partyd.operations.screen import Screen
from partyd.terms.declared import TERMS

WITHOUT_EXTRAS = """
import sys
sys.modules.update(pandas=None, sklearn=None)
import gridid3
print(*{"grpc", "numpy"} & set(sys.modules))
from gridid3 import *
for needs_one in (lambda: Party.score(None, "model", ["a"]), lambda: gridid3.BoostClassifier):
    try:
        needs_one()
    except ImportError as error:
        print(error)
"""
FOR_A_SHELL = {"serve", "probe", "console", "demo", "split", "assemble", "ca", "init", "request", "install"}
SPELT_OTHERWISE = {"config", "json", "costs", "fact"}  # results are the JSON, with the costs, and facts come together


def test_it_loads_nothing_slow_and_names_the_extra_that_is_missing():
    told = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS], cwd=Path(__file__).parents[2], text=True)
    loaded, frames, estimators = told.splitlines()
    assert not loaded and "gridid3[pandas]" in frames and "gridid3[sklearn]" in estimators


@pytest.mark.parametrize(("group", "kind"), [(partyd_main, gridid3.Party), (coordinator_main, gridid3.Coordinator)])
def test_each_command_is_a_method_with_its_options(group, kind):
    context = click.Context(group)
    for name in set(group.list_commands(context)) - FOR_A_SHELL:
        flags = [flag for one in group.get_command(context, name).params for flag in one.opts if flag.startswith("--")]
        keywords = {
            *inspect.signature(getattr(kind, name)).parameters,
            *(Terms.__annotations__ if name == "train" else ()),
        }
        assert {flag[2:].replace("-", "_") for flag in flags} - SPELT_OTHERWISE <= keywords, name


def test_terms_take_what_a_search_gives():
    assert set(Terms.__annotations__) == {"prune", *(term.name for term in TERMS)}
    given = {"trees": np.int64(3), "validation": np.float64(0.2), "weighted": False, "seed": None, "prune": True}
    assert term_fields(given | {"without_column": 2, "table": {1: "wide"}}) == {
        "trees": 3,
        "validation": "0.2",
        "significance": 0.001,
        "without_column": [2],
        "table": ["1=wide"],
    }


@pytest.mark.parametrize(
    "given",
    [{"trees": -1}, {"trees": 2.5}, {"trees": True}, {"l2": "5"}, {"weighted": "no"}, {"without_column": "1"}],
)
def test_a_bad_term_is_refused_by_name(given):
    with pytest.raises(gridid3.GridError, match=f"^{next(iter(given))} "):
        term_fields(given)


def test_an_unknown_term_is_not_passed_over():
    with pytest.raises(TypeError, match="nearest is 'max_depth'"):
        term_fields({"depth": None})


def test_nothing_drawn_can_restyle_the_notebook():
    page = '<style>body { color: red }</style>"></iframe><script>'
    (source,) = re.fullmatch(
        r'<iframe [^<>]*srcdoc="([^<>"]*)"></iframe>', Result({}, page=page)._repr_html_()
    ).groups()
    assert html.unescape(source) == page
    screen = Screen(page, {page: page}, {page: [page]}, [])
    for drawn in (Listing([{page: [page]}])._repr_html_(), Consent(screen, True, page)._repr_html_()):
        assert "&lt;style&gt;" in drawn and "<style" not in drawn and "<script" not in drawn
