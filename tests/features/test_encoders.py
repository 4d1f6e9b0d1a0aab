"""Encoders from transformers. Those that need the extra build small random ones in a folder."""

import json
import shutil

import numpy as np
import pytest

import heart_kedro
from heart_kedro.bundles import Bundle
from heart_kedro.errors import ModelError, ParameterError
from heart_kedro.features import compute_features
from heart_kedro.features.encoder_files import find_encoder
from heart_kedro.features.encoders import load_encoder
from heart_kedro.parameters import Extractor, parse_parameters
from heart_kedro.pipelines.feature_extraction.jobs import extracting
from tests.helpers import heartbeat, run_nodes, settings

SOUND = heartbeat(seconds=4)[0]
LAYERS = {"hidden_size": 16, "num_hidden_layers": 3, "num_attention_heads": 2}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({}, "either type"),
        ({"hub": "a/b", "type": "lab.f"}, "either type"),
        ({"hub": "a/b", "kind": "image"}, "gives a vector"),
        ({"hub": "a/b", "options": {"layers": 1}}, '"layer"'),
    ],
)
def test_a_wrong_entry_is_refused(entry, words):
    with pytest.raises(ParameterError, match=words):
        parse_parameters({"extractors": {"mine": entry}})


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(ModelError, match=r'pip install "\.\[hub\]"'):
        find_encoder(Extractor(hub="openai/whisper-tiny"))


@pytest.fixture
def saved(tmp_path):
    hub = pytest.importorskip("transformers")

    def save(kind):
        folder = tmp_path / kind
        if kind == "whisper":
            sizes = {"d_model": 16, "encoder_layers": 3, "decoder_layers": 1}
            heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2}
            model = hub.WhisperModel(hub.WhisperConfig(**sizes, **heads))
            hub.WhisperFeatureExtractor().save_pretrained(folder)
        elif kind == "ast":
            model = hub.ASTModel(hub.ASTConfig(**LAYERS, max_length=128, num_mel_bins=32))
            hub.ASTFeatureExtractor(max_length=128, num_mel_bins=32).save_pretrained(folder)
        elif kind == "wav2vec2":
            model = hub.Wav2Vec2Model(hub.Wav2Vec2Config(**LAYERS, conv_dim=[8] * 7))
            hub.Wav2Vec2FeatureExtractor().save_pretrained(folder)
        else:
            model = hub.ViTModel(hub.ViTConfig(**LAYERS, image_size=32, patch_size=8))
            folder.mkdir()
            (folder / "preprocessor_config.json").write_text('{"size": 32}')
        model.save_pretrained(folder)
        return folder, model.eval()

    return save


def options(folder, **chosen):
    extractors = {"mine": {"hub": str(folder), "options": chosen}}
    return parse_parameters({"extractors": extractors, "features": {"image_size": 32}})


@pytest.mark.parametrize("layer", [0, 1, 3])
@pytest.mark.parametrize("kind", ["whisper", "wav2vec2", "vit"])
def test_a_feature_is_the_whole_network_s_layer_pooled(saved, kind, layer):
    import torch
    from matplotlib import colormaps
    from transformers import AutoFeatureExtractor

    folder, model = saved(kind)
    chosen = options(folder, layer=layer, speed=4)
    if kind == "vit":
        (image,) = compute_features("mel_image", [SOUND], 4000, chosen)
        inputs = torch.tensor(2 * colormaps["viridis"](image)[None, ..., :3] - 1).permute(
            0, 3, 1, 2
        )
    else:
        prepare = AutoFeatureExtractor.from_pretrained(folder)
        # The sound lasts 1 s at that speed, and Whisper's window 30 s.
        sound = np.tile(SOUND, 30) if kind == "whisper" else SOUND
        inputs = prepare(sound, sampling_rate=16000, return_tensors="pt")[model.main_input_name]
    network = model.encoder if kind == "whisper" else model
    states = network(inputs.float(), output_hidden_states=True).hidden_states[layer][0].detach()
    (ours,) = compute_features("mine", [SOUND], 4000, chosen)
    np.testing.assert_allclose(ours, [*states.mean(0), *states.std(0, correction=0)], atol=1e-3)


def test_whisper_s_feature_does_not_follow_the_length(saved):
    chosen = options(saved("whisper")[0], layer=1, speed=4)
    short, long = compute_features("mine", [SOUND, np.tile(SOUND, 5)], 4000, chosen)
    np.testing.assert_allclose(short, long, atol=1e-3)


def test_a_repository_s_own_code_is_never_run(saved, tmp_path):
    folder, _ = saved("vit")
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = json.loads((folder / "config.json").read_text())
    config |= {"model_type": "own", "auto_map": {"AutoModel": "own.A", "AutoConfig": "own.B"}}
    (folder / "config.json").write_text(json.dumps(config))
    with pytest.raises(ModelError, match='no architecture "own"'):
        compute_features("mine", [SOUND], 4000, options(folder))
    assert not (tmp_path / "ran").exists()


def test_other_weights_or_options_give_another_key(saved):
    folder, _ = saved("wav2vec2")
    keys = [extracting("mine", options(folder, layer=layer)).identity for layer in (1, 1, 2)]
    saved("wav2vec2")
    keys.append(extracting("mine", options(folder, layer=1)).identity)
    assert (keys[0] == keys[1], len(set(keys))) == (True, 3)


@pytest.mark.parametrize("kind", ["wav2vec2", "vit"])
def test_a_bundle_holds_its_encoder_and_revision(saved, kind, corpus, data_dir):
    folder, _ = saved(kind)
    extractors = {"mine": {"hub": str(folder), "options": {"layer": 1, "speed": 4}}}
    changes = {"models": "logistic@mine", "extractors": extractors, "augmentation__cut": "whole"}
    parameters = settings(corpus, data_dir, **changes)
    data = run_nodes(parameters, "model")
    revision = find_encoder(parameters.extractors["mine"]).revision
    shutil.rmtree(folder)
    bundle = Bundle.from_bytes(data["model"].to_bytes())
    assert bundle.manifest["parameters"]["extractors"]["mine"]["options"]["revision"] == revision
    first = data["segments"].iloc[0]
    samples, rate = data["audio"].read(first.recording_id)
    (again,) = compute_features("mine", [samples], rate, bundle.parameters)
    np.testing.assert_allclose(again, data["features"].get("mine", first.segment_id), atol=1e-4)
    assert list(heart_kedro.predict(bundle, corpus / "p00_aortic.wav").status) == ["ok"]


def test_no_other_feature_rests_on_pytorch():
    modules = extracting("mfcc", parse_parameters({})).version.modules
    assert "heart_kedro.features.extractors" in modules
    assert "heart_kedro.features.encoders" not in modules


@pytest.mark.parametrize("kind", ["ast", "whisper", "wav2vec2"])
def test_an_encoder_hears_the_end_of_a_long_recording(saved, kind):
    long = np.tile(SOUND, 9)
    other_end = np.r_[long[:-4000], np.sin(np.arange(4000, dtype=np.float32))]
    one, other = compute_features("mine", [long, other_end], 4000, options(saved(kind)[0], layer=1))
    assert np.abs(one - other).max() > 1e-4


def test_a_processor_that_transformers_saved_in_one_file(saved, tmp_path):
    import transformers as hub

    folder, _ = saved("wav2vec2")
    expected = compute_features("mine", [SOUND], 4000, options(folder))
    newer = shutil.copytree(folder, tmp_path / "newer")
    (newer / "preprocessor_config.json").unlink()
    (tmp_path / "vocab.json").write_text('{"<pad>": 0}')
    words = hub.Wav2Vec2CTCTokenizer(tmp_path / "vocab.json")
    hub.Wav2Vec2Processor(hub.Wav2Vec2FeatureExtractor(), words).save_pretrained(newer)
    assert not (newer / "preprocessor_config.json").exists()
    np.testing.assert_allclose(compute_features("mine", [SOUND], 4000, options(newer)), expected)


def test_sharded_weights_are_whole_only_with_every_shard(saved):
    folder, model = saved("wav2vec2")
    (folder / "model.safetensors").unlink()
    model.save_pretrained(folder, max_shard_size="500KB")
    assert find_encoder(Extractor(hub=str(folder))).revision
    (last := max(folder.glob("model-*"))).unlink()
    with pytest.raises(ModelError, match=f"lacks {last.name}"):
        find_encoder(Extractor(hub=str(folder)))


def test_an_encoder_goes_to_a_gpu_that_pytorch_sees(saved, monkeypatch):
    import torch

    folder, moves = saved("wav2vec2")[0], []
    monkeypatch.setattr("heart_kedro.runtime.devices.count_gpus", lambda name: name == "torch")
    monkeypatch.setattr(
        torch.nn.Module, "to", lambda module, device: moves.append(device) or module
    )
    load_encoder(Extractor(hub=str(folder)))
    assert moves[-1] == "cuda"


@pytest.mark.gpu
def test_an_encoder_runs_on_the_gpu(saved):
    folder, _ = saved("wav2vec2")
    assert np.isfinite(compute_features("mine", [SOUND], 4000, options(folder))).all()
    assert next(load_encoder(Extractor(hub=str(folder))).network.parameters()).is_cuda
