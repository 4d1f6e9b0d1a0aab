"""The demo cohort: synthetic patients with HeartWave's nine diagnoses and imbalance."""

from pathlib import Path

import numpy as np

from heart_kedro.audio.decoding import encode_wav
from heart_kedro.corpora.corpus import SYNTHETIC_MARKER
from heart_kedro.corpora.listing import SITES
from heart_kedro.parameters import DemoParameters
from heart_kedro.simulation.demo_hearts import RATE, Heart, synthesise
from heart_kedro.storage.store import write_whole
from heart_kedro.text import to_csv

# Recordings per diagnosis in Alrabie and Barnawi 2025, table 2.
HEARTWAVE_COUNTS = {
    "normal": 401,
    "aortic_regurgitation": 172,
    "aortic_stenosis": 104,
    "pulmonic_stenosis": 17,
    "pulmonary_regurgitation": 19,
    "tricuspid_stenosis": 18,
    "tricuspid_regurgitation": 147,
    "mitral_stenosis": 100,
    "mitral_regurgitation": 375,
}


def write_demo(root: Path, options: DemoParameters) -> Path:
    """Write the cohort into ``root``, unless it is already there."""
    sheet = root / "labels.csv"
    if sheet.exists():
        return root
    notice = "These recordings are synthetic. They come from no patient.\n"
    write_whole(str(root / SYNTHETIC_MARKER), notice.encode())
    total = sum(HEARTWAVE_COUNTS.values())
    diagnoses = [
        name
        for name, count in HEARTWAVE_COUNTS.items()
        for _ in range(max(round(options.patients * count / total), 2))
    ]
    rows = [("file", "diagnosis", "patient", "site", "source")]
    for number, diagnosis in enumerate(diagnoses, start=1):
        rng = np.random.default_rng([options.seed, number])
        heart, patient = Heart.draw(diagnosis, rng), f"synthetic_{number:03}"
        for site in rng.permutation(SITES)[: options.recordings]:
            samples, truth = synthesise(heart, seconds=options.seconds, rng=rng, site=site)
            name = f"{patient}_{site}"
            write_whole(f"{root / name}.wav", encode_wav(samples, RATE, subtype="PCM_16"))
            write_whole(f"{root / name}.tsv", truth.to_tsv().encode())
            rows.append((f"{name}.wav", diagnosis, patient, site, f"synthetic_{'ab'[number % 2]}"))
    # Written last, the sheet shows that the cohort is complete.
    write_whole(str(sheet), to_csv(rows).encode())
    return root
