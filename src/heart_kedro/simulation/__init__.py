"""Synthetic hearts, murmurs, noises and devices, for the demo and for training.

``hearts`` and ``noises`` make waveforms. ``rhythm``, ``murmurs`` and ``training_devices`` alter
band power, which is quick enough to do afresh for every training crop.

Two modules are kept out of training, because a network does too well on the very distortions that
it was trained on. ``threshold_devices`` chooses the thresholds, which would otherwise be too bold
for a real device. ``demo_hearts`` makes the demo cohort and the tests' sounds.
"""
