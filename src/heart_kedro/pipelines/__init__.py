"""A folder for each pipeline. A node computes only what the store does not hold yet."""
