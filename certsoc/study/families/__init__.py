"""Instances with a planted answer. catalogue.py names the families and generates their members."""
