"""A result for people to read: as text, as figures, and as a report."""
