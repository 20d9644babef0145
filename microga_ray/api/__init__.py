"""The entry points: `optimize`, and `Optimizer` for ask and tell."""
