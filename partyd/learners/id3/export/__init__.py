"""An ID3 tree opened by consent: its parts, the whole, and its ONNX graph."""
