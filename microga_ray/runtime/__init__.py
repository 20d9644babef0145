"""The state machines of a run, the messages between them, and their supervision."""
