"""The default algorithm, whose operators are chosen by their success."""
