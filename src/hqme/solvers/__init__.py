"""The functions that users call. Each states its problem on one truncation, and hands it to the convergence search."""
