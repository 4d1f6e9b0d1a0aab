"""The names that ``heart_kedro`` exports, for notebooks and programs."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.audio.decoding import as_channels
from heart_kedro.audio.recording import Recording
from heart_kedro.errors import ParameterError, suggest
from heart_kedro.examination import beat_table, examine, measure_all, measurement_table
from heart_kedro.parameters import parse_parameters
from heart_kedro.segmentation import Segmentation, heart_channel
from heart_kedro.storage.outputs import Recogniser, check_outputs

if TYPE_CHECKING:
    import pandas as pd

    from heart_kedro.bundles import Bundle
    from heart_kedro.corpora.inputs import Given
    from heart_kedro.prediction import Predictor
    from heart_kedro.validation import Calibrated, LabelledAnswers


def load_corpus(
    path: str | Path | Sequence[str | Path],
    *,
    labels: str | Path | Sequence[str | Path] | None = None,
    target: str | None = None,
    covariates: Sequence[str] = (),
    **options: Any,
) -> "pd.DataFrame":
    """List a folder's recordings with their labels and patients, as ``heart-kedro check`` does.

    Parameters
    ----------
    path : str, Path or a sequence of them
        A folder of recordings, whose layout is detected, or one recording. Several are pooled.
    labels : str, Path or a sequence of them, optional
        Label sheets to use in place of those that lie in the folder.
    target : str, optional
        Which label to put in the column ``label``. The default is the corpus's main one.
    covariates : sequence of str, optional
        Facts to add as the columns ``covariate:<name>``, for a model that reads them.
    **options
        The other ``corpus`` parameters, such as ``patient_pattern``.

    Returns
    -------
    pandas.DataFrame
        A row for every audio file. Its columns include ``recording_id``, ``patient_id``,
        ``label``, ``path``, ``seconds``, and ``status``, which is ``ok`` for a usable recording.

    Raises
    ------
    CorpusError
        If the folder has no recordings or no labels, or a sheet is unreadable or ambiguous.
    ParameterError
        If the target or an option is unknown.

    Examples
    --------
    >>> from pathlib import Path
    >>> import heart_kedro as hk
    >>> from heart_kedro.corpora.demo import write_demo
    >>> from heart_kedro.parameters import DemoParameters
    >>> folder = write_demo(Path("demo"), DemoParameters(patients=18, recordings=1, seconds=3))
    >>> hk.load_corpus(folder).loc[0, ["patient_id", "label", "status"]].tolist()
    ['synthetic_001', 'normal', 'ok']
    """
    from heart_kedro.corpora.corpus import read_corpus

    corpus = {"path": path, "labels": labels, **options}
    given = parse_parameters({"corpus": corpus, "covariates": covariates})
    return read_corpus(given.corpus, target=target, covariates=given.covariates).recordings


def segment(
    samples: "ArrayLike | Given",
    rate: float | None = None,
    *,
    method: Literal["learned", "envelope"] = "learned",
    channel: int | None = None,
) -> Segmentation:
    """Find the two heart sounds, S1 and S2, and the pauses after them, systole and diastole.

    Parameters
    ----------
    samples : array_like of shape (frames,) or (frames, channels), or one recording
        The sound, in any unit. It lasts from 0.5 s to an hour.
    rate : float, optional
        For an array: its samples a second, from 1,000 to 192,000.
    method : {"learned", "envelope"}, default="learned"
        The shipped network, or a simpler method that uses no weights.
    channel : int, optional
        The channel to read, counted from 1. The default is the one with the clearest heart.

    Returns
    -------
    Segmentation
        Its ``intervals`` have shape (n, 3): start and end in seconds, and the state, which is 0
        for none, 1 for S1, 2 for systole, 3 for S2 and 4 for diastole. Silence is all state 0.
        ``heart_rate`` is in beats a minute, and NaN where too few cycles are confident. The other
        values run from 0 to 1:

        - Each of ``cycles`` has a ``confidence``, which says how sure the network is of its four
          states. ``confident_cycles()`` gives those with 0.7 or more.
        - ``audibility`` is the same over the whole recording. A stretch with no heart counts as 0.
        - ``swap_probability`` is the chance that S1 and S2 are the wrong way round. It is rough,
          because it was fitted on only 16 swaps of another network.
        - ``confidence`` is ``audibility`` times the chance of no swap.

        ``holds_heartbeat`` is true if a cycle's confidence reaches 0.9, or ``audibility`` 0.5.

    Raises
    ------
    AudioError
        If the samples are not finite numbers, or their rate or length is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> import heart_kedro as hk
    >>> from heart_kedro.simulation.demo_hearts import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=72), seconds=6, rng=np.random.default_rng(0))
    >>> 68 < hk.segment(samples, 4000).heart_rate < 76
    True
    """
    options = parse_parameters({"augmentation": {"segmenter": method}}).augmentation
    recording = _one_recording(samples, rate).read_with(channel, None)
    return examine(recording, segmenter=options, allow_silence=True).marks


def compute_feature(
    name: str, samples: "ArrayLike | Given", rate: float | None = None, **options: Any
) -> np.ndarray:
    """Compute one feature of a sound, after resampling it to 4 kHz.

    Parameters
    ----------
    name : str
        A key of ``heart_kedro.features.FEATURES``, or a backbone, for its frozen embedding.
    samples : array_like of shape (frames,) or (frames, channels), or one recording
        The sound, in any unit. It lasts from 0.5 s to an hour.
    rate : float, optional
        For an array: its samples a second, from 1,000 to 192,000.
    **options
        ``features`` parameters, such as ``image_size``.

    Returns
    -------
    numpy.ndarray
        A vector is float32 of shape (values,), a sequence float32 of shape (frames, channels),
        and an image uint8 of shape (image_size, image_size).

    Raises
    ------
    ParameterError
        If the feature or an option is unknown.
    AudioError
        If the samples are not finite numbers, or their rate or length is out of range.
    ModelError
        If a backbone's weights have not been downloaded.

    Examples
    --------
    >>> import numpy as np
    >>> import heart_kedro as hk
    >>> from heart_kedro.simulation.demo_hearts import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=72), seconds=6, rng=np.random.default_rng(0))
    >>> hk.compute_feature("log_mel", samples, 4000).shape
    (301, 24)
    """
    from heart_kedro.features import compute_features, full_name

    parameters = parse_parameters({"features": options})
    recording = _one_recording(samples, rate)
    sound = recording.sound(parameters.preprocessing.sample_rate, allow_silence=True)
    # An array with its rate has its channels mixed, as it was released.
    sound = sound if rate is not None else heart_channel(sound, recording.channel)
    feature = full_name(name, parameters.features.image)
    return compute_features(feature, [sound.samples], sound.rate, parameters)[0]


def load_model(path: str | Path, *, trust: str | Sequence[str] = ()) -> "Bundle":
    """Open a model bundle.

    Parameters
    ----------
    path : str or Path
        A run's ``model.zip``, or ``"murmur"`` for the ready model.
    trust : str or sequence of str, optional
        The packages or modules that the model may import, if it uses your own estimator or
        feature. No other code is imported.

    Returns
    -------
    Bundle
        To give to ``predict``. It has ``classes``, a Markdown ``card`` and a ``manifest``.

    Raises
    ------
    ModelError
        If the file is missing or damaged, or comes from a newer release.

    Examples
    --------
    >>> import heart_kedro as hk
    >>> hk.load_model("murmur").classes
    ['Absent', 'Present', 'Unknown']
    """
    from heart_kedro.bundles import read_bundle

    return read_bundle(str(path)).trusting(*([trust] if isinstance(trust, str) else trust))


def predict(
    model: "Bundle | str | Path",
    *paths: "Given",
    labels: str | Path | Sequence[str | Path] | None = None,
    by: Literal["recording", "patient"] = "recording",
    target: str | None = None,
    prevalence: float | None = None,
    channel: int | None = None,
    sample_rate: int | None = None,
) -> "pd.DataFrame":
    """Classify recordings, and give the table that ``heart-kedro predict`` prints.

    Parameters
    ----------
    model : Bundle, str or Path
        A bundle, or what ``load_model`` takes.
    *paths : str, Path, Recording, DataFrame or a sequence of them
        Recordings, folders of them, or rows of the table from ``load_corpus``.
    labels : str, Path or a sequence of them, optional
        Sheets that give each file's patient and site. They need no label column.
    by : {"recording", "patient"}, default="recording"
        What a row stands for.
    target : str, optional
        Another label that the model learned, such as one valve.
    prevalence : float, optional
        For the murmur model: the share of your patients who have a murmur, between 0 and 1.
        It changes the probabilities, and not the labels.
    channel : int, optional
        The channel to read, counted from 1. The default is the one with the clearest heart.
    sample_rate : int, optional
        Samples a second, for files that do not state their rate, such as ``.npy``.

    Returns
    -------
    pandas.DataFrame
        The id, ``label``, a probability ``p_<class>`` for each class, ``status``, ``heart_rate``
        in beats a minute, ``reason`` and ``familiar``. The murmur model adds ``timing``,
        ``loudness``, ``rhythm`` and ``extra_sound``. Then comes ``remarks``, with the codes of
        what ``reason`` says. A model of a number gives it as ``value``. A recording that cannot be
        used has no label, and a status other than ``ok``.

    Raises
    ------
    ModelError
        If the model cannot be opened, or needs code that is not trusted.
    CorpusError
        If no recording is given, or a sheet cannot be read.
    ParameterError
        If ``by``, ``target`` or ``prevalence`` does not suit the model.

    Examples
    --------
    >>> import numpy as np
    >>> import heart_kedro as hk
    >>> from heart_kedro.simulation.demo_hearts import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=72), seconds=6, rng=np.random.default_rng(0))
    >>> synthetic = hk.Recording(samples, 4000)
    >>> hk.predict("murmur", synthetic).loc[0, ["label", "status"]].tolist()
    ['Absent', 'ok']
    """
    from heart_kedro.prediction import Predictor

    bundle = _as_bundle(model)
    predictor = Predictor(bundle, prevalence=prevalence, channel=channel, sample_rate=sample_rate)
    return predictor.predict(*paths, labels=labels, by=by, target=target)


def measure(
    *paths: "Given",
    by: Literal["recording", "patient", "beat"] = "recording",
    **options: Any,
) -> "pd.DataFrame":
    """Measure the beats, and give the table that ``heart-kedro measure`` prints.

    Parameters
    ----------
    *paths : str, Path, Recording, DataFrame or a sequence of them
        Recordings, folders of them, or rows of the table from ``load_corpus``.
    by : {"recording", "patient", "beat"}, default="recording"
        What a row stands for.
    **options
        ``corpus`` parameters, such as ``labels``, ``channel`` and ``sample_rate``.

    Returns
    -------
    pandas.DataFrame
        The ids, ``status``, ``reason``, the measurements, ``rhythm``, ``premature_beats`` and
        ``extra_sound``. A value that a recording cannot support is NaN or empty, and ``reason``
        says why. The manual's page on measuring defines each column.

    Raises
    ------
    CorpusError
        If no recording is given, or a sheet cannot be read.
    ParameterError
        If ``by`` or an option is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> import heart_kedro as hk
    >>> from heart_kedro.simulation.demo_hearts import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=72), seconds=9, rng=np.random.default_rng(0))
    >>> synthetic = hk.Recording(samples, 4000)
    >>> hk.measure(synthetic).loc[0, ["status", "rhythm", "extra_sound"]].tolist()
    ['ok', 'regular', 'none']
    """
    from heart_kedro.corpora.inputs import gather_recordings

    if by not in (levels := ("recording", "patient", "beat")):
        raise ParameterError(f"by: {suggest(by, levels)}")
    reading = parse_parameters({"corpus": options}).corpus
    recordings = gather_recordings(paths, reading)
    measured = measure_all(recordings, reading)
    if by == "beat":
        return beat_table(recordings, measured)
    return measurement_table(recordings, measured, by=by)


def evaluate(
    model: "Bundle | str | Path",
    path: "Given",
    *,
    mapping: Mapping[str, str] | None = None,
    target: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Score a model on a labelled folder, and give the table that ``heart-kedro evaluate`` prints.

    Parameters
    ----------
    model : Bundle, str or Path
        A bundle, or what ``load_model`` takes.
    path : str, Path, DataFrame or a sequence of Recording
        A folder of labelled recordings, a list of such folders, or rows of the table from
        ``load_corpus``. With a list of recordings, give the label of each as ``labels``.
    mapping : dict of str to str, optional
        The model's class for each of your labels that has another name, or ``"drop"``.
    target : str, optional
        Which of the corpus's labels to compare with.
    out : str or Path, optional
        A folder for the report, the scores and every answer.
    overwrite : bool, default False
        Whether to replace a file in the way that is no earlier output. An input is never replaced.
    **options
        The other ``corpus`` parameters, such as ``labels`` and ``sample_rate``.

    Returns
    -------
    pandas.DataFrame
        The columns ``level``, ``metric``, ``value``, ``low`` and ``high``; the last two are a 95%
        interval. A refusal counts as a wrong answer, and the metric ``refused`` counts them.

    Raises
    ------
    CorpusError
        If the folder has no labels, or a label is none of the model's classes.
    ModelError
        If the model cannot be opened, or needs code that is not trusted.
    StorageError
        If a file in ``out`` may not be replaced.

    Examples
    --------
    >>> from pathlib import Path
    >>> import heart_kedro as hk
    >>> from heart_kedro.corpora.demo import write_demo
    >>> from heart_kedro.parameters import DemoParameters
    >>> folder = write_demo(Path("lab"), DemoParameters(patients=24, recordings=1, seconds=3))
    >>> mapping = dict.fromkeys(hk.load_corpus(folder).label, "Present") | {"normal": "Absent"}
    >>> scores = hk.evaluate("murmur", folder, mapping=mapping)
    >>> list(scores.columns)
    ['level', 'metric', 'value', 'low', 'high']
    >>> bool(scores.set_index(["level", "metric"]).value["patient", "macro_auroc"] > 0.7)
    True
    """
    if out:
        from heart_kedro.report.evaluation import evaluation_files, write_evaluation
    outputs = evaluation_files(Path(out)) if out else {}
    predictor, labelled = _answer_corpus(model, path, mapping, target, options, outputs, overwrite)
    if out:
        write_evaluation(labelled, predictor, _name_of(path), Path(out))
    return labelled.scores


def calibrate(
    model: "Bundle | str | Path",
    path: "Given",
    *,
    sensitivity: float | None = None,
    specificity: float | None = None,
    mapping: Mapping[str, str] | None = None,
    target: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "Calibrated":
    """Fit a model's probabilities and threshold to a labelled folder from your own device.

    Parameters
    ----------
    model : Bundle, str or Path
        A bundle, or what ``load_model`` takes. It is not changed.
    path : str, Path, DataFrame or a sequence of Recording
        A folder of labelled recordings, a list of such folders, or rows of the table from
        ``load_corpus``. With a list of recordings, give the label of each as ``labels``.
    sensitivity, specificity : float, optional
        The share of the ill to find, or of the healthy to clear. With neither, both count alike.
    mapping, target, overwrite, **options
        As for ``evaluate``.
    out : str or Path, optional
        The file to write the new bundle to.

    Returns
    -------
    Calibrated
        A named tuple of the new ``bundle``, its ``scores`` and any ``warnings``. The scores are
        those of ``evaluate``, at the ``stage`` before and, cross-validated by patient, after.

    Raises
    ------
    CorpusError
        If the rate that was asked for cannot be held with these patients, or as for ``evaluate``.
    ModelError
        If the model cannot be opened, or has no healthy class.
    ParameterError
        If both rates are given, or one is not between 0 and 1.
    StorageError
        If ``out`` may not be replaced.

    Examples
    --------
    >>> from pathlib import Path
    >>> import heart_kedro as hk
    >>> from heart_kedro.corpora.demo import write_demo
    >>> from heart_kedro.parameters import DemoParameters
    >>> folder = write_demo(Path("cohort"), DemoParameters(patients=30, recordings=1, seconds=4))
    >>> mapping = dict.fromkeys(hk.load_corpus(folder).label, "Present") | {"normal": "Absent"}
    >>> bundle, scores, warnings = hk.calibrate("murmur", folder, mapping=mapping, sensitivity=0.8)
    >>> "Calibrated on `cohort`" in bundle.card
    True
    """
    from heart_kedro.storage.store import write_whole
    from heart_kedro.validation import calibrate_bundle, choose_aim, is_calibrated_bundle

    aim = choose_aim(sensitivity, specificity)
    outputs = {Path(out): is_calibrated_bundle} if out else {}
    _, labelled = _answer_corpus(model, path, mapping, target, options, outputs, overwrite)
    calibrated = calibrate_bundle(labelled, aim, corpus=_name_of(path))
    if out:
        write_whole(str(out), calibrated.bundle.to_bytes())
    return calibrated


def _answer_corpus(
    model: "Bundle | str | Path",
    path: "Given",
    mapping: Mapping[str, str] | None,
    target: str | None,
    options: dict[str, Any],
    outputs: Mapping[Path, Recogniser],
    overwrite: bool,
) -> tuple["Predictor", "LabelledAnswers"]:
    from heart_kedro.corpora.labelled_recordings import given_corpus
    from heart_kedro.prediction import Predictor
    from heart_kedro.validation import answer_corpus

    given = None
    if _folders_in(path):
        options = {"path": path, **options}
    elif target:
        raise ParameterError("target is for a folder. For a table, give it to load_corpus.")
    else:
        given = given_corpus(path, options.pop("labels", None))
    corpus = parse_parameters({"corpus": options}).corpus
    bundle = _as_bundle(model)
    check_outputs(outputs, inputs=[bundle.source, *corpus.inputs], overwrite=overwrite)
    predictor = Predictor(bundle, channel=corpus.channel, sample_rate=corpus.sample_rate)
    labelled = answer_corpus(predictor, corpus, target=target, mapping=mapping, corpus=given)
    for warning in labelled.warnings:
        logging.getLogger(__name__).warning("%s", warning)
    return predictor, labelled


def _one_recording(samples: Any, rate: float | None) -> Recording:
    if rate is not None:
        return Recording(as_channels(samples), rate)
    from heart_kedro.corpora.inputs import one_for_each

    recording, *others = one_for_each(samples)
    if others:
        raise ParameterError(f"This takes one recording, got {len(others) + 1}. Choose one.")
    return recording


def _as_bundle(model: Any) -> "Bundle":
    from heart_kedro.bundles import Bundle

    if isinstance(model, str | os.PathLike):
        return load_model(os.fspath(model))
    if not isinstance(model, Bundle):
        raise ParameterError(
            f'model must be a bundle, its path or "murmur", got {type(model).__name__}. Of a '
            "fitted HeartSoundClassifier, give its bundle_."
        )
    return model


def _folders_in(given: "Given") -> list[Path]:
    """Empty for recordings that are given one by one, or as a table."""
    if isinstance(given, str | os.PathLike):
        return [Path(given)]
    items = given if isinstance(given, list | tuple) else []
    folders = [Path(each).expanduser() for each in items if isinstance(each, str | os.PathLike)]
    return folders if len(folders) == len(items) and all(map(Path.is_dir, folders)) else []


def _name_of(given: "Given") -> str:
    return " + ".join(each.resolve().name for each in _folders_in(given)) or "your recordings"
