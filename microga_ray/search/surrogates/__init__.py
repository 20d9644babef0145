"""Models of the objective, which choose the candidates that are worth evaluating."""
