"""Computing among three parties, on replicated shares."""
