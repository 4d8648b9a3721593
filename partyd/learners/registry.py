"""The one list of learners."""

from partyd.learners.boosting.kind import BoostingKind
from partyd.learners.id3.kind import Id3Kind
from partyd.learners.kind import LearnerKind

KINDS: dict[str, LearnerKind] = {kind.model.learner: kind for kind in (Id3Kind(), BoostingKind())}
UNNAMED = Id3Kind.model.learner  # the learner of a stored model that names none
