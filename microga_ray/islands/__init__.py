"""The protocol between the islands and their coordinator, as state machines without I/O."""
