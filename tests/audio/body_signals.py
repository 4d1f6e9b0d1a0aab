"""Synthetic signals that a laboratory records beside a heart sound."""

import numpy as np


def _waves(count, rate, beats_per_minute, shapes):
    """Bell curves in each beat, as (height, seconds after the R wave, width in seconds)."""
    period = 60 / beats_per_minute
    times = np.arange(count) / rate
    return sum(
        height * np.exp(-0.5 * (((times - at + period / 2) % period - period / 2) / width) ** 2)
        for height, at, width in shapes
    )


def ecg(count, rate, *, beats_per_minute=80, r_seconds=0.012, s_depth=0.2, noise=0.001, seed=0):
    shapes = [
        (0.12, -0.16, 0.025),
        (-0.1, -2 * r_seconds, 0.8 * r_seconds),
        (1, 0, r_seconds),
        (-s_depth, 2.2 * r_seconds, r_seconds),
        (0.3, 0.24, 0.045),
    ]
    wave = _waves(count, rate, beats_per_minute, shapes)
    return 0.6 * (wave - wave.mean() + noise * np.random.default_rng(seed).normal(size=count))


def pulse(count, rate, *, beats_per_minute=80, noise=0.001, seed=0):
    wave = _waves(count, rate, beats_per_minute, [(1, 0.15, 0.05), (0.45, 0.36, 0.08)])
    return 0.6 * (wave - wave.mean() + noise * np.random.default_rng(seed).normal(size=count))
