"""The verbs that users call, the convergence search behind them, and their results."""
