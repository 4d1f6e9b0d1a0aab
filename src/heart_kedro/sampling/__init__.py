"""Silhouette selection, the other balancers, and the plan that applies them fold by fold."""
