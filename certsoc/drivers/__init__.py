"""One driver for each question that a user can ask."""
