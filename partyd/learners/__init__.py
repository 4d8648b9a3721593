"""Each learner, whole."""
