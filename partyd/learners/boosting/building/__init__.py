"""What stands beside the loop that grows a tree: validation, weights, constraints and sampled tests."""
