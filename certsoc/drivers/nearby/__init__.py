"""Answers for data near the user's, where rounding decides the exact ones."""
