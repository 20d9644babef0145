"""The designs that a run starts from."""
