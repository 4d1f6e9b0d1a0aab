"""The product's own model."""
