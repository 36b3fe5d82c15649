"""Trusted. What a problem and a certificate are: cones, the conic form, Problem and Certificate."""
