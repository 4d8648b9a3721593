"""What one member may know of a stored model, as JSON, text and a web page."""
