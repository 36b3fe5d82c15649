"""Other solvers' answers: their files, and how far they are from holding."""
