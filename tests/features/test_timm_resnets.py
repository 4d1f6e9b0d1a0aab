import numpy as np
import pytest
from safetensors.numpy import save

from heart_kedro.cli.downloads import fetch
from heart_kedro.errors import ModelError, StorageError
from heart_kedro.features.backbones import BACKBONES, FrozenBackbone, scale_images, weights_file
from heart_kedro.parameters import FeatureParameters

NAMES = ["resnet18_timm", "resnet50_timm"]
SOME_WEIGHTS = save({"conv1.weight": np.ones((64, 3, 7, 7), "f")})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KERAS_HOME", str(tmp_path))
    return tmp_path / "models"


@pytest.mark.parametrize("name", NAMES)
def test_missing_weights_name_the_command(name):
    with pytest.raises(ModelError, match=f"heart-kedro download {name}"):
        weights_file(name, "imagenet")


@pytest.mark.parametrize("content", [SOME_WEIGHTS[:-9], b"<html>", None])
def test_a_broken_download_leaves_nothing(content, folder, monkeypatch):
    def download(repository, file, local_dir):
        (local_dir / file).write_bytes(content or b"half")
        if content is None:
            raise ConnectionError
        return local_dir / file

    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    with pytest.raises(StorageError, match=r"timm/resnet18\.a1_in1k .* use --mirror"):
        fetch("resnet18_timm")
    assert list(folder.iterdir()) == []


def test_another_network_s_weights_are_refused(folder):
    folder.mkdir()
    (folder / "resnet18.a1_in1k.safetensors").write_bytes(SOME_WEIGHTS)
    with pytest.raises(ModelError, match="damaged or is not for resnet18_timm"):
        FrozenBackbone("resnet18_timm", FeatureParameters(image_size=32))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_embeddings_equal_timm_s_own(name):
    timm, torch = pytest.importorskip("timm"), pytest.importorskip("torch")
    fetch(name)
    # An odd size shows any difference in padding.
    images = np.random.default_rng(0).integers(0, 256, (2, 113, 113)).astype(np.uint8)
    ours = FrozenBackbone(name, FeatureParameters(image_size=113))(images)
    network = timm.create_model(f"hf_hub:{BACKBONES[name].hub}", pretrained=True, num_classes=0)
    grey = torch.tensor(scale_images(name, images, "viridis")).permute(0, 3, 1, 2)
    np.testing.assert_allclose(ours, network.eval()(grey).detach(), atol=1e-3)
    assert (network.pretrained_cfg["mean"][0], network.pretrained_cfg["std"][0]) == (0.485, 0.229)
