"""Every released name is still there, and takes the arguments that it took."""

from importlib import import_module

import pytest

from heart_kedro.moved import MOVED
from tests.released.promises import broken, promises

# Two releases gave these other arguments under one name. The adapter tells which it was given.
TAKE_BOTH = {"train_segmenters", "device_network", "Result", "Writer"}
# Kedro calls a hook with the arguments that it names. No layout but a publisher's is registered.
NOT_KEPT = {("ProjectHooks", "before_node_run"), ("Layout", "")}


@pytest.mark.parametrize("release", [1, 2, 3, 4])
def test_every_released_call_is_accepted(release):
    faults = {
        (module, name, member): fault
        for module, name, member, parameters in promises(release)
        if (fault := broken(module, name, member, parameters))
        and not (name in TAKE_BOTH and "now goes to" in fault)
        and not (release == 1 and (name, member) in NOT_KEPT)
    }
    assert faults == {}


@pytest.mark.parametrize(
    ("name", "member", "parameters", "fault"),
    [
        ("resample", "", ["samples", "rate"], "missing a required argument"),
        ("resample", "", ["samples", "new_rate", "rate"], "new_rate now goes to rate"),
        ("decode", "", ["source", "*", "speed="], "unexpected keyword"),
        ("Sound", "minutes", None, "it is gone"),
    ],
)
def test_a_changed_call_would_be_noticed(name, member, parameters, fault):
    assert fault in broken("heart_kedro.audio.decoding", name, member, parameters)


def test_an_old_path_gives_the_same_classes():
    for old, new in MOVED.items():
        assert import_module(f"heart_kedro.{old}") is import_module(f"heart_kedro.{new}")
    from heart_kedro.inference.predictor import Predictor

    from heart_kedro.prediction import Predictor as Present

    assert Predictor is Present


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from heart_kedro.inference.hearing import Nose  # noqa: F401
