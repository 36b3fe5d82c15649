"""Every sentence about an answer, by topic. finding.py says how they are made and rendered."""
