"""An attribute's outcomes take room for its values, and not for values times tests."""

import asyncio
import tracemalloc

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.engines.own.rows import OwnTable, whole
from partyd.engines.rows import TableLayout
from partyd.engines.shelf import Shelf
from partyd.learners.boosting import margins
from partyd.learners.boosting.model import candidate_tests
from partyd.table import Domain


def attributes_for(domains, codes):
    return margins.OwnTable(domains, codes, candidate_tests(domains), None).attributes()


def domain_of(edges, texts):
    kind = "number" if edges else "nominal"
    return Domain.of("a", {f"t{n}" for n in range(texts)}, kind=kind, edges=list(map(float, range(edges))))


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 255, 300]), st.sampled_from([1, 2, 3, 257])), min_size=1, max_size=3))
def test_the_outcomes_are_those_of_each_test_in_order(shapes):
    domains = [domain_of(*shape) for shape in [*shapes, (0, 2)]]
    codes = [np.arange(600) % domain.size for domain in domains]
    expected = [test.passes(domains[test.attribute], codes[test.attribute]) for test in candidate_tests(domains)]
    found = np.hstack([part.passes[part.codes] for part in attributes_for(domains, codes)])
    assert np.array_equal(found, np.column_stack(expected))


def test_summing_by_3500_values_takes_a_few_megabytes():
    domain, codes = domain_of(0, 3500), np.arange(5000) % 3500
    tracemalloc.start()
    try:
        layout = TableLayout(5000, {"p": 3500}, attributes_for([domain], [codes]), 20, 1, 1, 32 << 20)
        table = OwnTable(layout, Shelf(1 << 20, None))
        sums = asyncio.run(table.root_sums(None, range(5000), whole(np.ones((1, 5000), np.uint32), 0)))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert sums.shares[0].ravel().tolist() == [5000, *np.bincount(codes)]
    assert peak < 8 << 20
