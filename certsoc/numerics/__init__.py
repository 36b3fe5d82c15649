"""Numbers and linear algebra for the search. Nothing here knows of cones, and nothing here is trusted."""
