"""What parties and coordinator share: messages, TLS, the grid file, terms and errors."""
