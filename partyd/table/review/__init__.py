"""What an operator is told of a table: what was understood, what stops training, and what may be a slip."""
