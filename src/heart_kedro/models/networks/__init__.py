"""Models that train in Keras."""
