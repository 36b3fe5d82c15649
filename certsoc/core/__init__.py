"""What the newton method and the paper's share.

program.py writes a problem and its dual as one skew system. algebra.py is the interface to the cones, lorentz.py its
implementation, and scaling.py the rescaling with the interface to a projector.
"""
