"""The boosting learner: gradients, sums for every test, the best test, and leaves."""
