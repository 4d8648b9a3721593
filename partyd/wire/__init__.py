"""How daemons talk: stubs, terms, channels, the server and its gate, and certificates."""
