"""A pretrained audio or image encoder from transformers, as a frozen feature.

Only architectures that transformers itself holds are built, so no repository's code is ever run.
"""

import json
import re
from functools import lru_cache
from typing import Any

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.errors import ModelError, ParameterError
from heart_kedro.features.encoder_files import (
    CONFIG,
    PREPROCESSOR,
    WEIGHTS,
    EncoderFiles,
    find_encoder,
    read_preprocessor,
)
from heart_kedro.features.images import resize
from heart_kedro.parameters import Extractor, FeatureOptions
from heart_kedro.parameters.extensions import EncoderOptions
from heart_kedro.runtime.devices import has_gpu
from heart_kedro.storage.archives import Files

# As the encoder hears them: Whisper's window, and enough for any encoder's first frame.
_LONGEST_SECONDS, _SHORTEST_SECONDS = 30, 0.05
_FRAMES_A_SECOND = 100  # Of the filter banks whose number of frames is limited, as AST's is.
# Through these a configuration can name code on the hub.
_NAMING_CODE = ("auto_map", "custom_pipelines", "quantization_config", "implementation")


def encode(
    extractor: Extractor, samples: np.ndarray, rate: int, options: FeatureOptions
) -> np.ndarray:
    """The mean and the standard deviation of one layer, over time or over an image's patches."""
    from heart_kedro.features import compute_features

    encoder = load_encoder(extractor)
    if encoder.reads_sound:
        states = encoder.hear(samples, rate * EncoderOptions(**extractor.options).speed)
    else:
        (image,) = compute_features(options.features.image, [samples], rate, options)
        states = encoder.look(image, options.features.colormap)
    return np.concatenate([states.mean(axis=0), states.std(axis=0)])


def load_encoder(extractor: Extractor) -> "Encoder":
    return _load(find_encoder(extractor), EncoderOptions(**extractor.options).layer)


class Encoder:
    """``hear`` and ``look`` give the chosen layer's output, shaped (places, width)."""

    def __init__(self, files: EncoderFiles, layer: int | None) -> None:
        import torch
        import transformers

        torch.set_num_threads(1)  # Jobs run side by side.
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        self.files, self.layer = files, -1 if layer is None else layer
        self.preprocessor = read_preprocessor(files.folder)
        self.device = "cuda" if has_gpu("torch") else "cpu"
        self.network = _network(files, _configuration(files, layer)).float().eval().to(self.device)
        self.reads_sound = self.network.main_input_name != "pixel_values"
        if self.reads_sound:
            self._prepare = _sound_preparer(self.preprocessor)

    def hear(self, samples: np.ndarray, rate: float) -> np.ndarray:
        own_rate = self._prepare.sampling_rate
        sound = resample(samples, rate, own_rate)
        sound = np.pad(sound, (0, max(int(_SHORTEST_SECONDS * own_rate) - len(sound), 0)))
        states = []
        for piece in np.array_split(sound, -(-len(sound) // self._window)):
            # Whisper reads a fixed window. The sound is repeated to fill it, since silence there,
            # or a mean over fewer positions, would make the feature follow the sound's length.
            filled = np.resize(piece, getattr(self._prepare, "n_samples", len(piece)))
            inputs = self._prepare(filled, sampling_rate=own_rate, return_tensors="np")
            states.append(self._run(inputs[self.network.main_input_name]))
        return np.concatenate(states)

    @property
    def _window(self) -> int:
        """The most samples that it takes at once. Its preparer would drop the rest unheard."""
        prepare, longest = self._prepare, _LONGEST_SECONDS * self._prepare.sampling_rate
        limits = [getattr(prepare, name, longest) for name in ("n_samples", "nb_max_samples")]
        if frames := getattr(prepare, "max_length", None):
            limits.append(frames * prepare.sampling_rate // _FRAMES_A_SECOND)
        return int(min(longest, *limits))

    def look(self, image: np.ndarray, colormap: str) -> np.ndarray:
        from matplotlib import colormaps

        size = self.preprocessor.get("crop_size") or self.preprocessor.get("size") or 224
        pixels = min(size.values()) if isinstance(size, dict) else size
        grey = np.rint(resize(image, pixels, "bilinear")).astype(np.uint8)
        mean, deviation = (self.preprocessor.get(key, 0.5) for key in ("image_mean", "image_std"))
        scaled = (colormaps[colormap](grey)[..., :3] - mean) / deviation
        return self._run(scaled.transpose(2, 0, 1)[None])

    def _run(self, inputs: np.ndarray) -> np.ndarray:
        import torch

        with torch.inference_mode():
            tensor = torch.tensor(inputs).float().to(self.device)
            outputs = self.network(tensor, output_hidden_states=True)
        if self.layer >= len(outputs.hidden_states):
            raise ParameterError(
                f"extractors: options.layer is {self.layer}, but this encoder has the layers 0 to "
                f"{len(outputs.hidden_states) - 1}. Choose one of those."
            )
        states = outputs.hidden_states[self.layer][0].cpu().numpy()
        # A convolutional network gives maps, with the width first.
        return states.reshape(len(states), -1).T if states.ndim == 3 else states

    def to_bundle(self) -> Files:
        """Only the layers that are run."""
        from safetensors.torch import save

        arrays = {name: each.cpu().clone() for name, each in self.network.state_dict().items()}
        settings = {
            CONFIG: (self.files.folder / CONFIG).read_bytes(),
            PREPROCESSOR: json.dumps(self.preprocessor).encode(),
        }
        return settings | {
            WEIGHTS: save({name: each.contiguous() for name, each in arrays.items()})
        }


@lru_cache(maxsize=2)
def _load(files: EncoderFiles, layer: int | None) -> Encoder:
    try:
        return Encoder(files, layer)
    except Exception as error:  # Each library has its own errors for content that it refuses.
        raise ModelError(
            f"The encoder in {files.folder} cannot be used ({error}). Choose an audio or image "
            "encoder that transformers supports without the repository's own code."
        ) from error


def _configuration(files: EncoderFiles, layer: int | None) -> Any:
    from transformers import CONFIG_MAPPING

    values = json.loads((files.folder / CONFIG).read_text("utf-8"), object_hook=_without_code)
    if values.get("model_type") not in CONFIG_MAPPING:
        raise ValueError(f'transformers has no architecture "{values.get("model_type")}"')
    configuration = CONFIG_MAPPING[values["model_type"]].from_dict(values)
    if layer is not None and hasattr(configuration, "num_hidden_layers"):
        # One more than is read, since the last layer's output is normalised once more.
        configuration.num_hidden_layers = min(layer + 1, configuration.num_hidden_layers)
    return configuration


def _sound_preparer(settings: dict[str, Any]) -> Any:
    import transformers

    kind = getattr(transformers, str(settings.get("feature_extractor_type")), None)
    if not kind or transformers.SequenceFeatureExtractor not in getattr(kind, "__mro__", ()):
        raise ValueError("it reads neither sound nor images")
    return kind.from_dict(dict(settings))


def _without_code(values: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in values.items()
        if not key.startswith("_") and not key.endswith(_NAMING_CODE)
    }


def _network(files: EncoderFiles, configuration: Any) -> Any:
    from safetensors.torch import load_file
    from transformers import AutoModel

    if files.is_bundled:
        model = AutoModel.from_config(configuration, trust_remote_code=False)
    else:
        model, loaded = AutoModel.from_pretrained(
            files.folder,
            config=configuration,
            use_safetensors=True,
            trust_remote_code=False,
            local_files_only=True,
            output_loading_info=True,
        )
        # Neither of these takes part in the layers that are read.
        absent = [key for key in loaded["missing_keys"] if not re.search("pooler|masked_spec", key)]
        if absent:
            raise ValueError(f"its weights lack {min(absent)}")
    encoder = model.get_encoder() if configuration.is_encoder_decoder else model
    if files.is_bundled:
        encoder.load_state_dict(load_file(files.folder / WEIGHTS))
    return encoder
