"""The untrusted search: transforms of a program, the interior-point method, the simplex method, and rounding."""
