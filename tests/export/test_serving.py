"""Requests go through MLflow's own parsing and schema enforcement, with no server."""

import base64
import json

import pandas as pd
import pytest

import heart_kedro
from heart_kedro.export import ServedModel
from heart_kedro.prediction import Predictor
from tests.helpers import run_nodes, settings

SITES = ["aortic", "mitral"]


@pytest.fixture(scope="module")
def bundle(corpus, data_dir):
    return run_nodes(settings(corpus, data_dir), "model")["model"]


@pytest.fixture(scope="module")
def post(bundle, tmp_path_factory):
    import mlflow
    from mlflow.pyfunc.scoring_server import invocations

    from heart_kedro.tracking.registration import register_model

    folder = tmp_path_factory.mktemp("served")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        signatures = []

        class LoggedError(Exception):
            pass

        def save_instead(name, **options):
            signatures.append(options["signature"])
            mlflow.pyfunc.save_model(folder / name, **options)
            raise LoggedError

        # The registered model, without the seconds that a new tracking store takes.
        patch.setattr(mlflow.pyfunc, "log_model", save_instead)
        with pytest.raises(LoggedError):
            register_model(bundle, "served")
        model = mlflow.pyfunc.load_model(str(folder / "model"))

    def send(body, kind="application/json"):
        data = body if isinstance(body, str) else json.dumps(body)
        answer = invocations(data, kind, model, signatures[0].inputs)
        return pd.DataFrame(json.loads(answer.response)["predictions"])

    return send


@pytest.fixture(scope="module")
def files(corpus):
    return [corpus / "p00_aortic.wav", sorted(corpus.glob("*_mitral.wav"))[-1]]


@pytest.fixture(scope="module")
def encoded(files):
    return [base64.b64encode(file.read_bytes()).decode() for file in files]


@pytest.fixture(scope="module")
def expected(bundle, files):
    return heart_kedro.predict(bundle, *files).filter(like="p_").to_numpy()


def assert_answers(table, expected):
    assert list(table.status) == ["ok"] * len(expected)
    assert table.filter(like="p_").to_numpy(float) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("columns", [["audio", "site"], ["audio"]])
@pytest.mark.parametrize(
    ("key", "orient"),
    [
        ("dataframe_records", "records"),
        ("dataframe_split", "split"),
        ("inputs", "records"),
        ("inputs", "list"),
        ("instances", "records"),
        ("instances", "list"),
    ],
)
def test_every_payload_form_gives_the_answers_of_predict(
    post, encoded, expected, key, orient, columns
):
    rows = pd.DataFrame({"audio": encoded, "site": SITES})[columns]
    assert_answers(post({key: rows.to_dict(orient)}), expected)


def test_csv_one_row_and_a_site_for_some_rows(post, encoded, expected):
    assert_answers(post(pd.DataFrame({"audio": encoded}).to_csv(index=False), "text/csv"), expected)
    assert_answers(post({"inputs": {"audio": encoded[0], "site": "aortic"}}), expected[:1])
    assert_answers(post({"inputs": {"audio": encoded[0]}}), expected[:1])
    rows = [{"audio": encoded[0]}, {"audio": encoded[1], "site": "mitral"}]
    for key in ("inputs", "dataframe_records"):
        assert_answers(post({key: rows}), expected)


@pytest.mark.parametrize("key", ["inputs", "instances", "dataframe_records"])
def test_bad_rows_get_a_reason_and_spoil_no_other(post, files, expected, key):
    wrapped = base64.encodebytes(files[0].read_bytes()).decode()
    cells = [wrapped, "not Base64!", "abcde", base64.b64encode(b"no audio" * 20).decode()]
    table = post({key: [{"audio": cell} for cell in cells]})
    assert_answers(table[:1], expected[:1])
    assert list(table.status[1:]) == ["undecodable"] * 3
    assert list(table.reason.str.contains("Base64")) == [False, True, True, False]


def test_python_callers_may_give_bytes_or_text_in_a_mapping(bundle, files, encoded, expected):
    model = ServedModel(Predictor(bundle))
    assert_answers(model.predict({"audio": [files[0].read_bytes(), encoded[1]]}), expected)
    assert_answers(model.predict({"audio": files[0].read_bytes()}), expected[:1])
    assert list(model.predict({"audio": [None, "é"]}).status) == ["undecodable"] * 2
