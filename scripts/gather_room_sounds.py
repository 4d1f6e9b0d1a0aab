"""Make the folders of voices and everyday sounds that the shipped networks are trained with.

    pip install piper-tts huggingface_hub
    python scripts/gather_room_sounds.py ESC10_DIR OUT

OUT/voices gets SYNTHETIC speech and ESC-10's crying babies, and OUT/noises its other classes.
ESC-10's first fold goes to OUT/unheard_noises instead, to be scored and never trained on.
"""

import random
import re
import shutil
import sys
import wave
from pathlib import Path

from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig

# All three were made from public-domain recordings.
VOICES = (
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium",
    "en/en_US/john/medium/en_US-john-medium",
    "en/en_GB/cori/high/en_GB-cori-high",
)
SENTENCES_A_VOICE = 40
# Any prose will do, and this is always at hand.
TEXT = Path(__file__).parents[1] / "LICENSE"


def speak(folder: Path) -> None:
    words, rng = re.findall(r"[a-z]+,?", TEXT.read_text().lower()), random.Random(0)
    folder.mkdir(parents=True, exist_ok=True)
    for name in VOICES:
        hf_hub_download("rhasspy/piper-voices", f"{name}.onnx.json")
        voice = PiperVoice.load(hf_hub_download("rhasspy/piper-voices", f"{name}.onnx"))
        for number in range(SENTENCES_A_VOICE):
            sentence = " ".join(rng.choices(words, k=18)) + rng.choice(".?!")
            pace = SynthesisConfig(length_scale=rng.uniform(0.8, 1.3))
            with wave.open(str(folder / f"synthetic_{Path(name).name}_{number}.wav"), "wb") as file:
                voice.synthesize_wav(sentence, file, pace)


def sort_esc10(esc10: Path, out: Path) -> None:
    for file in sorted(esc10.glob("*/[1-5]-*")):
        trained_as = "voices" if "baby" in file.parent.name.lower() else "noises"
        folder = out / ("unheard_noises" if file.name.startswith("1") else trained_as)
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, folder)


if __name__ == "__main__":
    esc10, out = map(Path, sys.argv[1:])
    sort_esc10(esc10, out)
    speak(out / "voices")
