"""How the front is found: the memories, the operators and the two algorithms. No I/O, no clock."""
