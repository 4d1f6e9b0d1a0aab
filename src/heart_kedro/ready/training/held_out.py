"""What a murmur network says of its held-out patients, through each of the threshold devices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heart_kedro.ready.murmur.bands import RATE, band_power
from heart_kedro.ready.murmur.ensemble import Network, run_networks
from heart_kedro.ready.murmur.heads import ANSWER_NAMES
from heart_kedro.ready.training.recordings import Auscultation
from heart_kedro.simulation.noises import not_a_heart
from heart_kedro.simulation.threshold_devices import CONDITIONS, record_again

NO_HEART = "no heart"
LOGITS = ANSWER_NAMES
_RECORDINGS_FOR_A_NOISE = 4


def hold_out(
    recordings: Sequence[Auscultation], network: Network, rng: np.random.Generator
) -> pd.DataFrame:
    """The truth and the logits of each recording under each condition, and of fresh noises."""

    def logits(samples: np.ndarray) -> dict[str, float]:
        answers = run_networks(band_power(samples, RATE), [network]).answers
        return dict(zip(LOGITS, answers.tolist(), strict=True), seconds=len(samples) / RATE)

    truth = ("name", "visit", "patient", "label", "audible", "part")
    hearts = [
        {"condition": condition, "graded_loud": each.loud}
        | {key: getattr(each, key) for key in truth}
        | logits(record_again(each.samples, each.marks, condition, rng))
        for condition in CONDITIONS
        for each in recordings
    ]
    noises = [
        {"condition": NO_HEART, "patient": f"noise {kind}", "audible": False, "graded_loud": False}
        | logits(not_a_heart(kind, int(rng.uniform(2, 10) * RATE), rng))
        for kind in range(len(recordings) // _RECORDINGS_FOR_A_NOISE)
    ]
    return pd.DataFrame(hearts + noises)
