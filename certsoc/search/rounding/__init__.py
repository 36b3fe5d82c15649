"""From a nearly feasible point to a witness. rounder.py solves the equations exactly, or has them enclosed."""
