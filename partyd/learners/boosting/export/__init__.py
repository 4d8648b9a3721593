"""A boosted model opened by consent: its parts, the whole, and its ONNX graph."""
