"""An open model as an ONNX graph. Importing any module here loads the `onnx` package."""
