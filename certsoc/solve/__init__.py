"""One file for each question that a user can ask, and the Result that answers it."""
