"""Signals from a body that are not a heart's sounds: an ECG, a fetal Doppler and breathing."""

import numpy as np

from heart_kedro.simulation.noises import RATE, coloured_noise, shaped_noise

Generator = np.random.Generator


def ecg(length: int, rng: Generator) -> np.ndarray:
    """``length`` samples at 2 kHz of one lead, with muscle noise and a wandering baseline."""
    sharpness = rng.uniform(0.6, 1.8)
    waves = [  # P, Q, R, S and T: seconds from R, width in seconds, and height.
        (-rng.uniform(0.12, 0.2), rng.uniform(0.012, 0.03), rng.uniform(0, 0.2)),
        (-0.025 * sharpness, 0.007 * sharpness, -rng.uniform(0, 0.3)),
        (0, 0.008 * sharpness, rng.uniform(0.2, 1)),
        (0.025 * sharpness, 0.008 * sharpness, -(rng.random() ** 2)),
        (rng.uniform(0.2, 0.32), rng.uniform(0.03, 0.06), rng.uniform(-0.2, 0.5)),
    ]
    time = np.arange(-RATE // 2, RATE // 2) / RATE
    beat = sum(height * np.exp(-(((time - at) / width) ** 2) / 2) for at, width, height in waves)
    signal = _repeat(np.asarray(beat), length, rng.uniform(45, 160), rng)
    muscle = coloured_noise(length, rng.uniform(40, 900), rng.uniform(1, 4), rng)
    wander = coloured_noise(length, 0.4, 3, rng) * rng.uniform(0, 0.2)
    return signal + wander + muscle * 10 ** rng.uniform(-3.7, -1.5)


def fetal_doppler(length: int, rng: Generator) -> np.ndarray:
    """A gallop of wide-band bursts from a fetal heart's walls and valves, 110 to 175 a minute."""
    beats_a_minute, time = rng.uniform(110, 175), np.arange(RATE) / RATE
    period, count = 60 / beats_a_minute, rng.integers(2, 5)
    moments = 0.1 + period * np.array([0, rng.uniform(0.3, 0.5), *rng.uniform(0, 0.8, count - 2)])
    heights = [1, rng.uniform(0.4, 1), *rng.uniform(0.1, 0.6, count - 2)]
    # Valves click sharply, while walls and blood give long bursts.
    widths = np.exp(rng.uniform(np.log(0.008), np.log(0.08), count))
    beat = sum(
        height * np.exp(-(((time - at) / width) ** 2))
        for at, height, width in zip(moments, heights, widths, strict=True)
    )
    envelope = _repeat(np.asarray(beat), length, beats_a_minute, rng) + 10 ** rng.uniform(-2, -0.8)
    return envelope * _band_noise(length, rng.uniform(70, 220), rng.uniform(450, 1_500), rng)


def breathing(length: int, rng: Generator) -> np.ndarray:
    """Breaths in and out, 10 to 35 a minute, now and then with a wheeze or with crackles."""
    pace = np.exp(0.15 * coloured_noise(length, 0.3, 4, rng)) * rng.uniform(10, 35) / 60
    turn, turning = (np.cumsum(pace) / RATE + rng.random()) % 1, rng.uniform(0.3, 0.5)
    inward = np.sin(np.pi * np.clip(turn / turning, 0, 1)).clip(0)
    outward = np.sin(np.pi * np.clip((turn - turning) / rng.uniform(0.3, 0.5), 0, 1)).clip(0)
    flow = (inward + outward * rng.uniform(0.1, 1.2)) ** rng.uniform(0.7, 2)
    sound = flow * _band_noise(length, rng.uniform(30, 200), rng.uniform(200, 800), rng)
    if rng.random() < 0.2:
        hertz = rng.uniform(150, 700) * (1 + 0.1 * outward)
        sound += outward * np.sin(2 * np.pi * np.cumsum(hertz) / RATE) * rng.uniform(0.3, 2)
    if rng.random() < 0.2:
        pops = (rng.random(length) < 15 / RATE * inward) * rng.normal(0, 5, length)
        sound += np.convolve(
            pops, np.sin(np.arange(24) * rng.uniform(0.5, 2)) * np.hanning(24), "same"
        )
    return sound + coloured_noise(length, rng.uniform(20, 200), 2, rng) * 10 ** rng.uniform(
        -2, -0.3
    )


def _repeat(beat: np.ndarray, length: int, beats_a_minute: float, rng: Generator) -> np.ndarray:
    signal, start = np.zeros(length + 4 * len(beat)), rng.uniform(0, 0.5)
    unsteadiness = rng.choice([0, 0.02, 0.1])
    while (first := int(start * RATE)) < length + 2 * len(beat):
        signal[first : first + len(beat)] += beat * rng.lognormal(0, 0.05 + unsteadiness)
        start += 60 / beats_a_minute * rng.lognormal(0, unsteadiness)
    return signal[len(beat) : len(beat) + length]


def _band_noise(length: int, low_hz: float, high_hz: float, rng: Generator) -> np.ndarray:
    hertz, order = np.fft.rfftfreq(length, 1 / RATE) + 1, rng.uniform(2, 5)
    gain = 1 / (1 + (low_hz / hertz) ** order) / (1 + (hertz / high_hz) ** order)
    return shaped_noise(length, gain, rng)
