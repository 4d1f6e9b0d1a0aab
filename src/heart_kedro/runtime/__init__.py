"""Where work runs: worker processes, TensorFlow, and its NumPy stand-in."""
