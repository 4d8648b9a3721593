"""What every learner needs first: aligned rows, matched attributes and coded values."""
