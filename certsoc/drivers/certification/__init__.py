"""`certify`: proves or refutes another solver's answer."""
