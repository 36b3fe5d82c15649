"""Trusted. The checker: it replays a certificate and returns facts. It never searches, and words nothing.

verdict.py picks the rule for a claim, and claims.py has those rules. The rules for faces, enclosures, quadratics,
nearby data, ledgers and condition numbers load when a certificate needs them. docs/certificates.md has the proofs.
"""
