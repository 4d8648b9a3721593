"""The coordinator hears a round's limit, which must not spell out the attributes' sizes."""

from types import SimpleNamespace

from partyd.learners.id3.learner import Id3
from partyd.training.prepared import Census
from partyd.wire.pb.session_pb2 import Terms


def test_the_limit_is_a_power_of_two():
    def limit(values):
        learner = Id3.__new__(Id3)
        learner.prepared = SimpleNamespace(census=Census([9], [[values]], 2, 64 << 20), terms=Terms())
        return learner.batch_limit

    assert {limit(values) for values in range(2, 4097)} == {16, 32, 64, 128, 256, 512, 1024}
