"""What a murmur network says of its held-out patients, on other devices and in other rooms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from heart_kedro.audio.bands import RATE, band_power
from heart_kedro.audio.decoding import Sound, resample
from heart_kedro.audio.hum import without_hum
from heart_kedro.audio.quality import listenable
from heart_kedro.audio.silence import sounding_part
from heart_kedro.ready.murmur.ensemble import Network, regularity, run_networks
from heart_kedro.ready.murmur.output import part_extremes
from heart_kedro.ready.murmur.remarks import fault_of
from heart_kedro.ready.training.intruders import RoomSounds
from heart_kedro.ready.training.recordings import Auscultation
from heart_kedro.runtime import heads
from heart_kedro.simulation import threshold_rooms as rooms
from heart_kedro.simulation.noises import not_a_heart, speech
from heart_kedro.simulation.threshold_devices import CONDITIONS, MUFFLED, record_again

Generator = np.random.Generator
NO_HEART, EVERYDAY_SOUND = "no heart", "everyday sound"
LOGITS = heads.ANSWER_NAMES
# Named as the status that each can lead to, where it has one.
VOICE, TOO_QUIET, HUM = "voice", "too_quiet", "hum"
ROOMS = (VOICE, TOO_QUIET, HUM)
_RECORDINGS_FOR_A_NOISE = 4
VOICE_IN_A_FRAME, VOICED_SHARE = 0.35, 0.2


def hold_out(
    recordings: Sequence[Auscultation],
    network: Network | Sequence[Network],
    rng: Generator,
    unheard: RoomSounds | None = None,
) -> pd.DataFrame:
    """The truth and the logits of each recording under each condition, and of fresh noises.

    The voices are synthetic unless ``unheard`` has some. Its noises are ``EVERYDAY_SOUND``.
    """
    unheard = unheard or RoomSounds()
    networks = network if isinstance(network, Sequence) else [network]
    voices = unheard.voices or [speech(10 * RATE, rng) for _ in range(20)]

    def logits(sound: Sound) -> dict[str, float | str]:
        sound = replace(sound, samples=sound.samples[sounding_part(sound.samples, RATE)])
        samples, too_quiet = listenable(sound)
        output = run_networks(band_power(without_hum(samples, RATE), RATE), networks)
        highest, lower_quartile = part_extremes(output.parts().answers[:, heads.MURMUR])
        return dict(
            zip(LOGITS, output.answers.tolist(), strict=True),
            seconds=sound.seconds,
            fault=fault_of(
                too_quiet=too_quiet, has_voice=output.has_voice(VOICE_IN_A_FRAME, VOICED_SHARE)
            ),
            regularity=regularity(output.frames, counts_systoles=True),
            highest_part=highest,
            lower_part=lower_quartile,
        )

    truth = ("name", "visit", "patient", "label", "audible", "part", "shape")
    hearts = [
        {"condition": condition, "graded_loud": each.loud}
        | {key: getattr(each, key) for key in truth}
        | logits(_under(condition, each, voices, rng))
        for condition in (*CONDITIONS, *ROOMS)
        for each in recordings
    ]
    synthetic = [
        not_a_heart(kind, int(rng.uniform(2, 10) * RATE), rng)
        for kind in range(len(recordings) // _RECORDINGS_FOR_A_NOISE)
    ]
    noises = [
        {"condition": condition, "patient": f"noise {index}"}
        | {"audible": False, "graded_loud": False}
        | logits(Sound(clip, RATE, RATE))
        for condition, clips in ((NO_HEART, synthetic), (EVERYDAY_SOUND, unheard.noises))
        for index, clip in enumerate(clips)
    ]
    return pd.DataFrame(hearts + noises)


def _under(
    condition: str, recording: Auscultation, voices: Sequence[np.ndarray], rng: Generator
) -> Sound:
    samples = recording.samples
    # A voice or rounding does most harm where little of the heart's sound is high in pitch.
    if condition in ROOMS and rng.random() < 0.5:
        samples = record_again(samples, recording.marks, MUFFLED, rng)
    if condition == TOO_QUIET:
        counts = rooms.in_counts(resample(samples, RATE, 2 * RATE), 40)
        return Sound(resample(counts, 2 * RATE, RATE), RATE, 2 * RATE, step=1)
    if condition == VOICE:
        voice = rooms.end_to_end(voices, len(samples), rng)
        samples = rooms.mix(samples, rooms.boomy(voice, rng) if rng.random() < 0.6 else voice, -15)
    elif condition == HUM:
        samples = rooms.mix(samples, rooms.mains_buzz(len(samples), rng), -5)
    else:
        samples = record_again(samples, recording.marks, condition, rng)
    return Sound(samples, RATE, RATE)
