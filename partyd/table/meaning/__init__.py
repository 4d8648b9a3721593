"""What a record's cells mean to a trained model, wherever they come from."""
