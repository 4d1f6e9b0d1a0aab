"""One LiteRT graph from samples to calibrated probabilities, and what a device must know of it."""

from typing import Any

import numpy as np

from heart_kedro.audio.channels import pick_channel
from heart_kedro.audio.decoding import resample
from heart_kedro.audio.limits import MIN_SECONDS
from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.evaluation.calibration import apply_logistic
from heart_kedro.evaluation.targets import MURMUR_WEIGHTS
from heart_kedro.export._agreement import LiteRT
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.runtime.litert import convert_function, load_litert
from heart_kedro.runtime.tensorflow import load_keras
from heart_kedro.simulation import demo_hearts

_TEST_HEARTS = ("normal", "aortic_stenosis", "aortic_regurgitation")
_TEST_SECONDS, _TEST_TOLERANCE = 4, 0.01
# The share of all that is not ill at which the murmur model answers Unknown.
_UNKNOWN_SHARE = MURMUR_WEIGHTS["absent"] / (MURMUR_WEIGHTS["absent"] + MURMUR_WEIGHTS["unknown"])
_LEFT_TO_THE_DEVICE = [
    "Record one channel, which must hold the heart's sound, and resample it to sample_rate.",
    "Remove mains hum, or have the user record away from it. Hum can hide a murmur or mimic one.",
    "Refuse a recording that has no heartbeat, a voice or a very low level. The graph answers for "
    "any sound, even silence.",
    "Choose a class by the rule given here, and combine a patient's recordings.",
    "Say that the answer is for research, and is no diagnosis.",
]


class ExportableSound:
    """See ``Exportable``. A model that has no such graph raises ``ModelError``."""

    unit = "probability"

    def __init__(self, predictor: Predictor) -> None:
        load_keras()  # Quietly, before the graphs import TensorFlow.
        from heart_kedro.export._graphs import sound_graph

        self.predictor, self.bundle = predictor, predictor.bundle
        self.rate, self._graph = predictor.front_end.rate, sound_graph(predictor.bundle)
        self.ill, self.thresholds = self._decision()

    def litert(self, *, quantise: bool) -> bytes:
        return convert_function(self._graph, "samples", "probabilities", quantise=quantise)

    def specification(self) -> dict[str, Any]:
        return {
            "sample_rate": self.rate,
            "classes": self.bundle.classes,
            "input": {
                "name": "samples",
                "shape": [1, -1],
                "dtype": "float32",
                "meaning": f"The whole recording, at least {MIN_SECONDS} s long, with full scale "
                "at 1. Resize the input to its length before each run.",
            },
            "output": {
                "name": "probabilities",
                "shape": [1, len(self.bundle.classes)],
                "meaning": "The probability of each of the classes, for one recording.",
            },
            "thresholds": self.thresholds,
            "rule": self._rule(),
            "left_to_the_device": _LEFT_TO_THE_DEVICE,
        }

    def test_vectors(self, content: bytes) -> dict[str, Any]:
        """Synthetic sounds, each with what the file gives for it and what ``predict`` gives."""
        litert, vectors = load_litert(content), []
        for seed, name in enumerate(_TEST_HEARTS):
            heart, rng = (
                demo_hearts.Heart(demo_hearts.MURMURS.get(name)),
                np.random.default_rng(seed),
            )
            sound, _ = demo_hearts.synthesise(heart, seconds=_TEST_SECONDS, rng=rng)
            slow = resample(sound, demo_hearts.RATE, self.rate).astype(float)
            samples = (slow / np.abs(slow).max()).round(4)
            found = litert(samples).astype(float)
            answer = self.predictor.answer(Recording(samples, self.rate, channel=1), refuse=False)
            vectors.append(
                {
                    "name": f"synthetic {name}",
                    "label": self.bundle.classes[self.choose(found[None])[0]],
                    "probabilities": found.round(5).tolist(),
                    "probabilities_of_predict": [
                        round(p, 5) for p in answer.probabilities.values()
                    ],
                    "samples": samples.tolist(),
                }
            )
        return {"test_tolerance": _TEST_TOLERANCE, "test_vectors": vectors}

    def stored_accuracy(self, *, quantise: bool) -> None:
        return None

    def compare(self, recording: Recording, answer: Answer, litert: LiteRT) -> np.ndarray:
        assert answer.examination
        sound = pick_channel(recording.sound(self.rate), answer.examination.channel, None)
        return np.array([list(answer.probabilities.values()), litert(sound.samples)])

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        """By the specification's rule."""
        if not self.ill:
            return outputs.argmax(axis=1)
        classes = self.bundle.classes
        of_ill = outputs * np.isin(classes, self.ill)
        chance, otherwise = of_ill.sum(axis=1), classes.index(str(self.bundle.healthy))
        chosen = np.full(len(outputs), otherwise)
        for name in set(self.thresholds) & set(undecided(classes)):
            share = outputs[:, classes.index(name)] / np.maximum(1 - chance, 1e-12)
            chosen[share > self.thresholds[name]] = classes.index(name)
        return np.where(
            chance > self.thresholds[" + ".join(self.ill)], of_ill.argmax(axis=1), chosen
        )

    def _decision(self) -> tuple[list[str], dict[str, float]]:
        """The ill classes, and the thresholds on the probabilities that the graph gives."""
        bundle = self.bundle
        if bundle.recalibrations:
            step = bundle.recalibrations[-1]
            ill, kept, curve = list(step.ill), step.kept, step.curves["recording"]
            threshold = apply_logistic(np.array(curve.threshold), curve.slope, curve.intercept)
        elif bundle.is_murmur:
            ill, kept, own = ["Present"], bundle.classes, self.predictor.front_end.model.calibration
            threshold = apply_logistic(np.array(own.murmur_threshold), *own.present)
        else:
            return [], {}
        share = _UNKNOWN_SHARE if bundle.is_murmur else 0.5
        return ill, {" + ".join(ill): float(threshold)} | dict.fromkeys(undecided(kept), share)

    def _rule(self) -> list[str]:
        if not self.ill:
            return ["Answer with the class that has the highest probability."]
        ill = " + ".join(self.ill)
        which = ill if len(self.ill) == 1 else "the likeliest of them"
        return [
            f"If the probability of {ill} is above its threshold, answer {which}.",
            *(
                f"Otherwise divide the probability of {name} by 1 less that of {ill}. If that is "
                f"above its threshold, answer {name}."
                for name in self.thresholds
                if name != ill
            ),
            f"Otherwise answer {self.bundle.healthy}.",
        ]
