"""What is solved: variables, objectives, constraints, and the code that evaluates them."""
