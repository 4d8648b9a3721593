"""Opening a model by consent: each member's sealed part, and all the parts joined as JSON or ONNX."""
