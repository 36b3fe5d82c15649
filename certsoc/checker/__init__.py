"""Trusted. The checker: it replays a certificate, never searches, and imports nothing that does.

verify.py picks the rule for a claim. claims.py has the rules for interior, infeasible, unbounded and bounds, and they
rest on membership.py and witness.py. solution.py measures another solver's answer. docs/certificates.md has the proofs.
"""
