"""The replication: the claims of the paper recomputed, the survey of κ, and the report."""
