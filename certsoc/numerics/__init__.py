"""Numbers, linear algebra and measurements for the search. Nothing here is trusted."""
