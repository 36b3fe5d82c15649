"""The cones and the program as the interior-point method and the paper's method see them.

cone.py is the interface. second_order.py and semidefinite.py are the kinds, and product.py lists and joins them.
"""
