"""The range of sound that the model met in training, real or simulated."""

from dataclasses import dataclass

import numpy as np

from heart_kedro.models.murmur.bands import CENTRES_HZ

# A band this far under the strongest one holds nothing that the device let through.
_PASSED = 10 ** (-40 / 10)


def band_limits(power: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest frequency that a recording holds, in Hz."""
    spectrum = power.mean(axis=0)
    passed = CENTRES_HZ[spectrum >= _PASSED * spectrum.max()]
    return round(float(passed[0])), round(float(passed[-1]))


@dataclass(frozen=True)
class Reach:
    """The extremes of the training crops. Inside them, nothing is claimed of a device."""

    shortest_seconds: float
    slowest_rate: float
    fastest_rate: float
    highest_low_hz: float
    lowest_high_hz: float

    def outside(self, power: np.ndarray, seconds: float, heart_rate: float) -> str:
        """In what a recording lies beyond the range; empty if in nothing."""
        low_hz, high_hz = band_limits(power)
        faults = {
            f"shorter than {self.shortest_seconds:g} s": seconds < self.shortest_seconds,
            f"heart rate under {self.slowest_rate:.0f}": heart_rate < self.slowest_rate,
            f"heart rate over {self.fastest_rate:.0f}": heart_rate > self.fastest_rate,
            f"almost no sound below {self.highest_low_hz:.0f} Hz": low_hz > self.highest_low_hz,
            f"almost no sound above {self.lowest_high_hz:.0f} Hz": high_hz < self.lowest_high_hz,
        }
        return "; ".join(fault for fault, found in faults.items() if found)
