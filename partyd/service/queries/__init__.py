"""Answering with a stored model, party to party."""
