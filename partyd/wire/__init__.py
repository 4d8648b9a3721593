"""How daemons talk: stubs, terms, channels, and the server with its gate."""
