"""Every learner is registered whole, and looking one up loads little."""

import subprocess
import sys

import pytest

from partyd.learners.registry import KINDS
from partyd.terms.learners import LEARNERS


def test_the_registry_has_exactly_the_learners_that_terms_can_name():
    assert KINDS.keys() == LEARNERS.keys()


@pytest.mark.parametrize(
    ("parts", "unwanted"),
    [
        ([], ("partyd.training", "partyd.protocols", "partyd.model.render", "partyd.model.export", "onnx")),
        (["renderers", "content"], ("partyd.training", "partyd.protocols", "onnx")),
        (["learner", "costs"], ("partyd.model.render", "partyd.model.export", "onnx")),
    ],
)
def test_a_part_is_loaded_only_when_it_is_asked_for(parts, unwanted):
    program = f"""
import sys
from partyd.learners import formats, registry, store
for kind in registry.KINDS.values():
    for part in {parts}:
        getattr(kind, part)()
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "partyd.learners.id3.model" in loaded
    assert [name for name in loaded if name.startswith(unwanted)] == []
