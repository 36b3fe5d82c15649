"""Transforms of a program, each beside its undo. stack.py chains them."""
