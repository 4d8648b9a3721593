"""Each learner, whole in its folder, and the work that starts by looking one up."""
