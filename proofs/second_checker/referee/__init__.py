"""The parts of second_checker.py. They import only each other and the standard library."""
