"""Models of the objective, which choose the candidates that are contribution evaluating."""
