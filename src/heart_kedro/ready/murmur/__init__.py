"""The shipped murmur model, which needs no training by its user and no TensorFlow."""
