"""What a model's outputs tell a member that picks its own table and questions, and what our guards change of that."""
