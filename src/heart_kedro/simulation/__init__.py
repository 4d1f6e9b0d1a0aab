"""Synthetic hearts, murmurs, noises and devices, for the demo and for training."""
