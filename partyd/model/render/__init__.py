"""What the views of every model share, as text, as DOT and as a web page."""
