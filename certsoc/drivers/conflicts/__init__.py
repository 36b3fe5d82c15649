"""The constraints that cannot hold together, behind a proof of infeasibility."""
