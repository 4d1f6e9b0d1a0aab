"""The range of sound that the model met in training, real or simulated."""

from dataclasses import dataclass

import numpy as np

from heart_kedro.audio.bands import CENTRES_HZ, RATE
from heart_kedro.audio.spectra import power_spectrogram

# A band this far under the strongest one holds nothing that the device let through.
_PASSED = 10 ** (-40 / 10)
# The networks' 40 ms window smears a filter's edge by at least this much.
_SMEAR_HZ = 25
_FINE_FFT = 512
# A device that passes nothing above this hides murmurs, however often training met one.
_MURMURS_BEGIN_HZ = 120


def band_limits(power: np.ndarray, hertz: np.ndarray = CENTRES_HZ) -> tuple[float, float]:
    """The lowest and the highest frequency that a recording holds, in Hz."""
    spectrum = power.mean(axis=0)
    passed = hertz[spectrum >= _PASSED * spectrum.max()]
    return round(float(passed[0])), round(float(passed[-1]))


def _fine_limits(samples: np.ndarray) -> tuple[float, float]:
    """From a long window, which shows a steep filter that the networks' bands would hide."""
    power = power_spectrogram(samples - samples.mean(), n_fft=_FINE_FFT, hop=_FINE_FFT // 2)
    hertz = np.fft.rfftfreq(_FINE_FFT, 1 / RATE)
    heard = hertz >= CENTRES_HZ[0]
    # The first and last frames hold the click of the recording's ends.
    return band_limits(power[1:-2, heard], hertz[heard])


@dataclass(frozen=True)
class TrainingRange:
    """The extremes of the training crops. Inside them, nothing is claimed of a device."""

    shortest_seconds: float
    slowest_rate: float
    fastest_rate: float
    highest_low_hz: float
    lowest_high_hz: float

    def outside(self, samples: np.ndarray, heart_rate: float) -> str:
        """In what a recording at ``RATE`` lies beyond the range; empty if in nothing."""
        (low_hz, high_hz), seconds = _fine_limits(samples), len(samples) / RATE
        highest_low = self.highest_low_hz + _SMEAR_HZ
        lowest_high = max(self.lowest_high_hz, _MURMURS_BEGIN_HZ) - _SMEAR_HZ
        faults = {
            f"shorter than {self.shortest_seconds:g} s": seconds < self.shortest_seconds,
            f"heart rate under {self.slowest_rate:.0f}": heart_rate < self.slowest_rate,
            f"heart rate over {self.fastest_rate:.0f}": heart_rate > self.fastest_rate,
            f"almost no sound below {highest_low:.0f} Hz": low_hz > highest_low,
            f"almost no sound above {lowest_high:.0f} Hz": high_hz < lowest_high,
        }
        return "; ".join(fault for fault, found in faults.items() if found)
