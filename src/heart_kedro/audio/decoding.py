"""The one gate through which audio enters: files and arrays become checked mono samples."""

import contextlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from numpy.typing import ArrayLike

from heart_kedro.audio import sample_files
from heart_kedro.audio.containers import is_mpeg, open_source, read_start, wav_ends
from heart_kedro.audio.limits import MAX_CHANNELS, MIN_SECONDS, check_header, check_size
from heart_kedro.audio.other_files import is_text, other_file
from heart_kedro.errors import AudioError

SUFFIXES = frozenset(
    {".wav", ".wave", ".flac", ".aif", ".aiff", ".aifc", ".ogg", ".oga", ".opus", ".mp3", ".m4a"}
    | {".webm", ".weba", ".mka", ".aac", ".3gp", ".3gpp", ".3ga", ".3g2", ".amr", ".awb", ".mp4"}
    | {".m4b", ".mov", ".caf", ".wma", ".au", ".w64", ".rf64", ".mp2"}
)
# Two steps of 24-bit audio: a file that varies less holds no signal.
SILENCE = 2.0**-22
_CLIPPING = 0.99
_BLOCK_FRAMES, _FRAMES_FOR_A_STEP = 2**18, 2**14
# A recorder that streams writes a length above this, because it does not yet know the true one.
_UNKNOWN_LENGTH = 2**30
# Only plain containers: a playlist would make FFmpeg open other files or URLs.
_CONTAINERS = "wav,w64,mov,mp3,flac,ogg,aiff,aac,matroska,webm,amr,caf,asf,au"
_UNDECODABLE = "not audio that can be decoded", "export it again as WAV"

Blocks = Iterator[np.ndarray]


@dataclass(frozen=True)
class Sound:
    """Mono float32 samples, with what the file said about itself.

    ``step`` is the smallest change from one of the file's samples to the next. A file of several
    ``channels`` has each of them apart too, and ``channel`` is the number of such a one, from 1.
    ``repairs`` is the part of ``remark`` that holds for every channel, such as a gap. A channel is
    ``ruled_out`` if the file says that it is no heart sound.
    """

    samples: np.ndarray
    rate: int
    native_rate: int
    clipped: float = 0.0
    remark: str = ""
    silent: bool = False
    step: float = 0.0
    channels: tuple["Sound", ...] = ()
    channel: int | None = None
    repairs: str = ""
    ruled_out: bool = False

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def decode(
    source: Path | bytes,
    *,
    rate: int = 4_000,
    allow_silence: bool = False,
    sample_rate: int | None = None,
) -> Sound:
    """Read an audio file or a file of samples at ``rate`` Hz, or raise ``AudioError``.

    ``sample_rate`` is the rate of a file that does not state its own.
    """
    try:
        sound = _decode(source, rate, sample_rate)
    except AudioError:
        raise
    except Exception as error:  # Whatever a decoder raises must not end a batch.
        if isinstance(error, OSError) and error.strerror:
            raise AudioError("unreadable", f"cannot be opened: {error.strerror}") from error
        raise AudioError("undecodable", *_UNDECODABLE) from error
    return sound if allow_silence else refuse_silence(sound)


def refuse_silence(sound: Sound) -> Sound:
    if sound.silent:
        raise AudioError("silent", "holds only silence", "check the microphone")
    return sound


def _decode(source: Path | bytes, rate: int, sample_rate: int | None) -> Sound:
    size = len(source) if isinstance(source, bytes) else source.stat().st_size
    if size == 0:
        raise AudioError("empty", "the file is empty", "copy or export it again")
    check_size(size)
    ends = wav_ends(source, size)
    if not ends and (other := other_file(source)):
        raise AudioError("undecodable", f"this is {other.kind}", other.remedy)
    if not ends and (suffix := sample_files.format_of(source)):
        return _from_signals(_read_signals(source, suffix, sample_rate), rate)
    stated, end = ends or (size, size)
    if end < size:
        with open_source(source) as file:
            source = file.read(end)
    # libsndfile guesses an MP3's length from its first frame, and drops samples between reads.
    if end <= stated and not is_mpeg(source):
        # It has no AAC, gives up on some damaged headers, and wants a rate for any name in .raw.
        with contextlib.suppress(soundfile.SoundFileError, TypeError):
            sound = _assemble(*_open_with_soundfile(source), rate)
            is_cut = 1.01 * end < stated < _UNKNOWN_LENGTH
            return _repaired(sound, "the file is shorter than its header says" if is_cut else "")
    return _decode_with_ffmpeg(source, rate)


def _read_signals(
    source: Path | bytes, suffix: str, sample_rate: int | None
) -> sample_files.Signals:
    try:
        return sample_files.read_signals(source, suffix, sample_rate)
    except AudioError:
        raise
    except ImportError as error:
        cause = f"reading a {suffix} file needs {error.name}"
        raise AudioError("unreadable", cause, "install heart-kedro again") from error
    except Exception as error:  # Each library has its own errors for a damaged file.
        if isinstance(error, PermissionError):
            raise
        damage = f"this {suffix} file is damaged or cut short"
        raise AudioError("undecodable", damage, "copy or export it again") from error


def _from_signals(signals: sample_files.Signals, rate: int) -> Sound:
    sound = _assemble(iter([signals.samples]), signals.rate, rate)
    channels = enumerate(sound.channels)
    marked = tuple(replace(each, ruled_out=index in signals.ruled_out) for index, each in channels)
    sound = replace(sound, channels=marked)
    if signals.heart is not None:
        sound = replace(sound.channels[signals.heart], channels=sound.channels)
    return _repaired(sound, "; ".join(signals.repairs))


def _repaired(sound: Sound, repairs: str) -> Sound:
    return replace(sound, remark="; ".join(filter(None, (sound.remark, repairs))), repairs=repairs)


def as_channels(samples: ArrayLike) -> np.ndarray:
    """Finite numbers shaped (frames, channels), from those or from (frames,)."""
    try:
        array = np.asarray(samples)
        array = array if array.dtype.kind == "f" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise AudioError("undecodable", "the samples must be an array of numbers") from error
    if array.ndim not in (1, 2) or array.size == 0:
        raise AudioError("empty", f"expected (frames,) or (frames, channels), got {array.shape}")
    if not np.isfinite(array).all():
        raise AudioError("non_finite", "holds NaN or infinite samples", "replace them")
    if array.ndim == 2 and len(array) <= MAX_CHANNELS < array.shape[1]:
        shape = f"expected (frames, channels), got {array.shape}"
        raise AudioError("too_many_channels", shape, "transpose it")
    return array.reshape(len(array), -1)


def from_array(samples: ArrayLike, native_rate: float, *, rate: int = 4_000) -> Sound:
    """Check samples shaped (frames,) or (frames, channels) and bring them to ``rate`` Hz."""
    array = as_channels(samples).astype(np.float64)
    peak = np.abs(array).max()
    # Arrays come in any unit, so their gain says nothing about silence.
    scaled = (array / peak if peak else array).astype(np.float32)
    check_header(round(native_rate), array.shape[1], len(array) / max(native_rate, 1))
    return _assemble(iter([scaled]), round(native_rate), rate)


def resample(samples: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    return samples if rate == new_rate else soxr.resample(samples, rate, new_rate)


def encode_wav(samples: np.ndarray, rate: int, *, subtype: str = "FLOAT") -> bytes:
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, rate, format="WAV", subtype=subtype)
    return buffer.getvalue()


def _open_with_soundfile(source: Path | bytes) -> tuple[Blocks, int]:
    # Bytes, because a name that is not valid UTF-8 cannot be passed as text.
    file = soundfile.SoundFile(open_source(source) if isinstance(source, bytes) else bytes(source))
    if file.subtype.startswith("MPEG"):  # As inside a WAV file.
        file.close()
        raise soundfile.SoundFileError("MPEG audio is left to FFmpeg")
    # A stream of unknown length claims 2**63 frames; it is measured while it is read.
    frames = file.frames if file.frames < 2**62 else 0
    check_header(file.samplerate, file.channels, frames / file.samplerate)

    def blocks() -> Blocks:
        # NumPy scales 16-bit samples to the same values as libsndfile, and twice as fast.
        whole_numbers = file.subtype == "PCM_16"
        kind = "int16" if whole_numbers else "float32"
        with file:
            while len(block := file.read(_BLOCK_FRAMES, dtype=kind, always_2d=True)):
                yield block * np.float32(2**-15) if whole_numbers else block

    return blocks(), file.samplerate


def _decode_with_ffmpeg(source: Path | bytes, rate: int) -> Sound:
    import av

    options = {"format_whitelist": _CONTAINERS, "ignore_length": "1"}
    damaged = 0

    def decoded(packets: Iterator[Any]) -> Iterator[Any]:
        nonlocal damaged
        for packet in packets:
            try:
                yield from packet.decode()
            except av.FFmpegError:  # Such as the half frame that a recorder leaves when cut off.
                damaged += 1

    try:
        with (
            open_source(source) as file,
            av.open(file, "r", options=options, metadata_errors="ignore") as container,
        ):
            if container.streams.video and not container.streams.audio:
                raise AudioError("undecodable", "this is a video with no sound", "give a recording")
            stream = container.streams.audio[0]
            # The length of a bare stream is only estimated, so it is measured while it is read.
            duration = 0 if container.format.name in ("mp3", "aac") else container.duration or 0
            check_header(stream.rate, stream.channels, duration / av.time_base)
            blocks = _planar(decoded(container.demux(stream)), stream.rate, stream.layout)
            sound = _assemble(blocks, stream.rate, rate)
    except (av.FFmpegError, IndexError, ValueError, AttributeError, OSError) as error:
        if is_text(read_start(source, 512)):
            cause = "this is text with no column of samples"
            raise AudioError("undecodable", cause, "give a recording of a heart") from error
        raise AudioError("undecodable", *_UNDECODABLE) from error
    return _repaired(sound, f"{damaged} damaged frames are left out" if damaged else "")


def _planar(frames: Iterator[Any], rate: int, layout: Any) -> Blocks:
    """Samples at one rate and layout, though a stream may change its own between frames."""
    import av

    for _, alike in groupby(frames, lambda f: (f.rate, f.layout.name, f.format.name)):
        resampler = av.AudioResampler(format="fltp", layout=layout, rate=rate)
        for frame in chain(alike, [None]):
            yield from (part.to_ndarray().T for part in resampler.resample(frame))


def _assemble(blocks: Blocks, native_rate: int, rate: int) -> Sound:
    parts: list[np.ndarray] = []
    stream, frames, clipped = None, 0, 0.0
    low, high, steps = np.inf, -np.inf, np.inf
    for block in blocks:
        low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
        if not (peak := np.maximum(-low, high).max()) < 1e12:
            raise AudioError("non_finite", "holds NaN, infinite or huge samples", "export it again")
        changes = np.abs(np.diff(block[:_FRAMES_FOR_A_STEP], axis=0))
        steps = np.minimum(steps, changes.min(axis=0, where=changes > 0, initial=np.inf))
        frames += len(block)
        check_header(native_rate, block.shape[1], frames / native_rate)
        if peak >= _CLIPPING:
            clipped += np.count_nonzero(np.abs(block) >= _CLIPPING) / block.shape[1]
        if rate != native_rate:
            stream = stream or soxr.ResampleStream(native_rate, rate, block.shape[1])
            block = stream.resample_chunk(np.ascontiguousarray(block))
        parts.append(block)
    if frames == 0:
        raise AudioError("empty", "the file holds no samples")
    if frames < MIN_SECONDS * native_rate:
        raise AudioError(
            "too_short", f"lasts {frames / native_rate:.2f} s; at least {MIN_SECONDS} s is needed"
        )
    if stream is not None:
        parts.append(stream.resample_chunk(parts[0][:0], last=True))
    together = np.concatenate(parts)
    steps, silent = np.nan_to_num(steps, posinf=0), np.atleast_1d(high - low < SILENCE)

    def sound(samples: np.ndarray, is_silent: bool, **facts: Any) -> Sound:
        # Resampling a constant rings at its ends, which is no sound.
        samples = 0 * samples if is_silent else samples
        return Sound(samples, rate, native_rate, clipped / frames, silent=is_silent, **facts)

    apart = tuple(
        sound(together[:, index], bool(silent[index]), step=float(step), channel=index + 1)
        for index, step in enumerate(steps if len(silent) > 1 else ())
    )
    mixed, remark = to_mono(together)
    return sound(mixed, bool(silent.all()), remark=remark, step=float(min(steps)), channels=apart)


def to_mono(channels: np.ndarray) -> tuple[np.ndarray, str]:
    """One channel from (frames, channels), and a remark if they were not simply averaged."""
    if channels.shape[1] == 1:
        return channels[:, 0], ""
    levels = channels.std(axis=0)
    live = levels >= 0.01 * levels.max()
    mixed = channels[:, live].mean(axis=1)
    if mixed.std() < 0.25 * levels.max():
        return channels[:, levels.argmax()].copy(), "channels cancel out, so the loudest is used"
    return mixed, "" if live.all() else "a dead channel is left out"
