"""The shipped networks, the segmenter and the murmur model: their input, inference and training."""
