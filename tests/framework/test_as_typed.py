"""Paths, labels and ids arrive as they were typed, on the command line and in conf."""

import shutil

import pandas as pd
import pytest
from kedro.framework.cli.project import run as kedro_run

from heart_kedro.cli.running import _taking_text_as_typed
from heart_kedro.errors import ParameterError
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.parameters import Parameters
from tests.helpers import QUICK, invoke, shell, versions

NUMBER_LIKE = ["007", "2024_01", "1e3", "0x10", "1.10", "12:30", "yes", "on", "true", "2024-01-05"]


def text_keys(schema=None, prefix=""):
    """Found by another way than the product's: from the JSON schema."""
    whole = Parameters.model_json_schema()
    for name, field in (schema or whole)["properties"].items():
        if "$ref" in field:
            section = whole["$defs"][field["$ref"].rpartition("/")[2]]
            yield from text_keys(section, f"{prefix}{name}.")
        elif any(
            each.get("items", each).get("type") == "string" and "enum" not in each
            for each in field.get("anyOf", [field])
        ):
            yield prefix + name


def options(params):
    return _taking_text_as_typed(kedro_run).make_context("run", ["--params", params]).params


def loader(folder, yaml="{}", params="", **files):
    (folder / "base").mkdir(exist_ok=True)
    for name, text in {"parameters": yaml, **files}.items():
        (folder / f"base/{name}.yml").write_text(text)
    return ExperimentConfigLoader(folder, "base", options(params)["params"])


@pytest.mark.parametrize("text", [*NUMBER_LIKE, "no", "[A-Z]+", "a #b", "*it's", "a: b", "ü {1}"])
def test_every_text_parameter_on_the_command_line(text):
    keys = list(text_keys())
    assert {"corpus.path", "corpus.columns.label", "classes.drop", "data_dir"} <= set(keys)
    given = options(",".join(f"{key}={text}" for key in keys))["params"]
    assert pd.json_normalize(given).iloc[0].to_dict() == dict.fromkeys(keys, text)


@pytest.mark.parametrize("text", NUMBER_LIKE)
def test_files_and_the_command_line_agree(tmp_path, text):
    yaml = f"""
    experiments:
      one: &one
        corpus: {{path: {text}}}
        classes: {{drop: [{text}, 08], merge: {{{text}: [{text}]}}}}
        external: {{mapping: {{{text}: {text}, 7: no}}}}
      two: {{<<: *one, target: {text}}}
    """
    params = (
        f"corpus.path={text},target='{text}',classes.drop={text}+08,classes.merge.{text}=[{text}],"
        f"external.mapping.{text}={text},external.mapping.7=no"
    )
    for source in ({"yaml": yaml}, {"params": params}):
        found = loader(tmp_path, **source).experiment("two")
        assert (found.corpus.path, found.target, found.classes.drop) == (text, text, [text, "08"])
        assert found.classes.merge == {text: [text]}
        assert found.external.mapping == {text: text, "7": "no"}


def test_other_values_keep_their_types(tmp_path):
    yaml = "mine: {year: &year 2024}\ntarget: *year\ncorpus: {path: a, labels: }"
    params = (
        "corpus.path=null,seed=0x10,training.fine_tune=yes,training.learning_rate=1e-3,mine.n=007,"
        "estimators.svm.options.C=10,estimators.svm.options.class_weight={0: 2},training.head=8+4,"
        "features.weights=false,"
    )
    conf = loader(tmp_path, yaml, params)
    found = conf.experiment("")
    assert (found.corpus.path, found.corpus.labels, found.seed) == (None, None, 16)
    assert (found.training.fine_tune, found.training.learning_rate) == (True, 0.001)
    assert (found.training.head, found.features.weights) == ([8, 4], "none")
    assert found.estimators["svm"].options == {"C": 10, "class_weight": {0: 2}}
    assert found.target == "2024"
    assert conf["parameters"]["mine"] == {"year": 2024, "n": 7}


def test_a_number_from_elsewhere_is_pointed_out(tmp_path, caplog):
    loader(tmp_path, "corpus:\n  path: ${globals:batch}", globals="batch: 0017").experiment("")
    assert "corpus.path=15 should be text" in caplog.text
    catalog = '"{experiment}.corpus": {type: heart_kedro.datasets.CorpusDataset, folder: 007}'
    with pytest.raises(ParameterError, match="Quote it"):
        loader(tmp_path, "experiments: {one: {}}", catalog=catalog)["catalog"]


def test_a_list_with_commas_gets_a_short_error():
    assert "Write a list as a+b" in invoke("run", "--params", "training.head=[8,4]").stderr


def test_kedro_run_in_a_new_project(corpus, tmp_path, monkeypatch):
    invoke("init", tmp_path)
    sheet = shutil.copytree(corpus, tmp_path / "2024_01") / "labels.csv"
    sheet.write_text(sheet.read_text().replace("aortic_stenosis", "007"))
    (tmp_path / "conf/local/parameters.yml").write_text("data_dir: 010\n")
    params = f"{QUICK},corpus.path=2024_01,classes.merge.1.10=007"
    result = shell(tmp_path, "kedro", "run", "--tags=ingestion", "--params", params)
    assert result.returncode == 0, result.stderr
    labels = pd.read_parquet(versions(tmp_path / "010", "recordings.parquet")[0]).label
    assert set(labels) == {"normal", "1.10", "aortic_regurgitation"}
    monkeypatch.chdir(tmp_path)
    assert invoke("prune").exit_code == 0
