import shutil

import pytest

from heart_kedro.framework.choices import check_choices
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.parameters.experiment import STAGES
from heart_kedro.pipeline_registry import register_pipelines
from tests.helpers import ROOT, invoke


def experiments(env=None, conf=ROOT / "conf", **overrides):
    return {
        name: parse_parameters(each)
        for name, each in ExperimentConfigLoader(conf, env or "base", overrides)[
            "parameters"
        ].items()
    }


@pytest.mark.parametrize("env", ["base", "paper"])
def test_every_experiment_is_valid(env):
    found = experiments(env)
    assert {
        "binary",
        "fuzzy_ensemble",
        "spectrogram_transfer",
        "feature_ensemble",
        "multibranch",
        "screening",
    } <= set(found)
    for parameters in found.values():
        check_choices(parameters)


def test_conf_and_the_models_agree_on_the_defaults():
    ignored = {"experiment", "data_dir"}
    assert experiments()["segmenter_training"].model_dump(
        exclude=ignored
    ) == Parameters().model_dump(exclude=ignored)


def test_the_paper_environment():
    paper = experiments("paper")["multiclass_augmented"]
    assert (
        paper.evaluation.folds,
        paper.training.batch_size,
        paper.balancing.embedder,
        len(paper.models),
    ) == (10, 5, "vgg16", 8)
    assert "pulmonic_stenosis" in paper.classes.merge["difficult_rare"]


def test_local_beats_the_experiment_and_the_command_line_beats_both(tmp_path):
    conf = shutil.copytree(ROOT / "conf/base", tmp_path / "base").parent
    (conf / "local").mkdir()
    (conf / "local/parameters.yml").write_text("models: [knn]\nseed: 4\n")
    found = experiments("local", conf, seed=5, balancing={"methods": "none+smote"})["multibranch"]
    assert (found.models, found.seed, found.balancing.methods) == (["knn"], 5, ["none", "smote"])
    assert found.preprocessing.sample_rate == 2000


def test_commands_find_the_project_s_data_dir(tmp_path, monkeypatch):
    assert invoke("init", tmp_path).exit_code == 0
    (tmp_path / "conf/local/parameters.yml").write_text("data_dir: elsewhere  # Moved.\n")
    monkeypatch.chdir(tmp_path / "conf")
    assert f"{tmp_path}/elsewhere does not exist" in invoke("prune").stderr


def test_experiments_are_the_seven_stages():
    pipelines = register_pipelines()
    assert {node.namespace for node in pipelines["screening"].nodes} == set(STAGES)
    assert sum(pipelines[stage] for stage in STAGES).nodes == pipelines["__default__"].nodes
    assert "training.fit_models" in {
        node.name for node in pipelines["binary"].only_nodes_with_tags("gpu").nodes
    }
