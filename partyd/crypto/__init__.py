"""Local primitives, without I/O."""
