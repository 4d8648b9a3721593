"""How daemons talk: stubs, versions, channels, and the server with its gate."""
