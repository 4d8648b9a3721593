"""The secret type, what a learner may ask of it, and the back ends that do the work."""
