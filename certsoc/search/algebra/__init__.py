"""The cones as the interior-point method and the paper's method see them."""
