"""One heart sound beside an ECG, written as laboratories' programs write them."""

import io
import struct

import edfio
import h5py
import numpy as np
import scipy.io

from tests.audio.body_signals import ecg
from tests.helpers import heartbeat

RATE = 4000
_HEART = heartbeat(diagnosis="aortic_stenosis", seconds=2)[0]
PCG = (0.5 * _HEART.astype(float) / np.abs(_HEART).max()).round(5)
ECG = ecg(len(PCG), RATE).round(5)
COUNTS = np.round(PCG * 2**15).astype("<i2")
ECG_COUNTS = np.round(ECG * 2**15).astype("<i2")
NUMBERS = np.arange(len(PCG))
SECONDS = NUMBERS / RATE
HALF = len(PCG) // 2


def text(header, row, *columns):
    return (
        header + "".join(row.format(*each) + "\n" for each in zip(*columns, strict=True))
    ).encode()


def matlab(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def cells(*values):
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array


def structures(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cells(*values)
    return array


def matlab_7_3():
    """channel(1) is the ECG and channel(2) the sound, each with a name and a rate."""
    fields = {"name": ["ECG", "PCG"], "data": [ECG[::8], PCG], "fs": [RATE / 8, RATE]}
    with h5py.File(content := io.BytesIO(), "w", userblock_size=512) as file:
        for name, values in fields.items():
            references = []
            for index, value in enumerate(values):
                is_text = isinstance(value, str)
                array = np.array([*map(ord, value)], "u2") if is_text else np.atleast_1d(value)
                stored = file.create_dataset(f"#refs#/{name}{index}", data=array[:, None])
                stored.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
                references.append([stored.ref])
            file.create_dataset(f"channel/{name}", data=references, dtype=h5py.ref_dtype)
    return b"MATLAB 7.3 MAT-file".ljust(128) + content.getvalue()[128:]


def labchart_matlab(rates=(RATE, RATE), **options):
    """Two blocks of 16-bit numbers, with an empty channel between the ECG and the sound."""
    slow = ECG_COUNTS[::4]
    parts = [slow[: HALF // 4], COUNTS[:HALF], slow[HALF // 4 :], COUNTS[HALF:] - 100]
    ends = np.cumsum([len(each) for each in parts]).reshape(2, 2).T.astype(float)
    starts = ends - [[HALF // 4], [HALF]] + 1
    variables = {
        "data": np.concatenate(parts),
        "datastart": np.insert(starts, 1, -1, axis=0),
        "dataend": np.insert(ends, 1, -1, axis=0),
        "samplerate": np.array([[RATE / 4] * 2, [0, 0], rates]),
        "titles": np.array(["ECG      ", "Channel 2", "Channel 3"]),
        "scaleunits": np.full((3, 2), 2.0**-15),
        "scaleoffset": np.array([[0, 0], [0, 0], [0, 100.0]]),
        "tickrate": float(RATE),
    }
    return matlab(variables, **options)


def labchart_text(intervals=("0.00025 s", "0.00025 s"), row="{:.5f}\t{}\t{}"):
    blocks = [
        text(
            f"Interval=\t{interval}\nExcelDateTime=\t4.37e+04\t10/11/19 11:08:37.485584\n"
            "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tECG\tChannel 2\n"
            "Range=\t2.000 V\t2.000 V\n",
            row + "{}",
            SECONDS[:HALF],
            ECG[part],
            PCG[part],
            ["\t#* breath held, 2" if number == 7 else "" for number in range(HALF)],
        )
        for interval, part in zip(intervals, (slice(HALF), slice(HALF, None)), strict=True)
    ]
    return b"\n".join(blocks)


def edf(signal=edfio.EdfSignal, kind=edfio.Edf, names=("EEG Fpz", "Mic")):
    signals = [signal(80 * ECG[::40], RATE / 40, label=names[0]), signal(PCG, RATE, label=names[1])]
    return kind(signals, annotations=[edfio.EdfAnnotation(0.5, None, "cough")]).to_bytes()


def acq():
    """As BIOPAC's application note 156 lays out revision 38. The ECG has half the rate."""
    parts = [struct.pack("<hiihhhd", 0, 38, 1894, 2, 0, 0, 1000 / RATE).ljust(1894, b"\0")]
    for number, (name, divider) in enumerate([(b"ECG100C", 2), (b"DA100C", 1)]):
        start = struct.pack("<ih40s", 252, number, name).ljust(88, b"\0")
        scale = struct.pack("<iddh", len(PCG) // divider, 2.0**-15, 0, number)
        parts.append((start + scale).ljust(250, b"\0") + struct.pack("<h", divider))
    parts.append(struct.pack("<6h", 4, 0, 2, 2, 2, 2))
    parts.append(np.column_stack([ECG_COUNTS[::2], COUNTS[::2], COUNTS[1::2]]).tobytes())
    return b"".join(parts) + bytes(8) + struct.pack("<Ihi", 0x11223344, 0, 0)


def record(first_line, samples=COUNTS):
    """As the page uploads one."""
    return f"{first_line}\nr.dat 16 1 16 0 0 0 0 PCG\n\0".encode() + samples.tobytes()


def npy():
    table = np.rec.fromarrays([SECONDS, ECG, PCG], names="t,ecg,x")
    np.save(file := io.BytesIO(), table)
    return file.getvalue()


def _stamps(start, form, digits=5):
    """``form`` takes hours, minutes and seconds."""
    times = np.round(start + SECONDS, digits) % 86_400
    return [form.format(int(t // 3_600), int(t // 60 % 60), t % 60) for t in times]


_BIOPAC = "a.acq\n0.25 msec/sample\n2 channels\nECG100C\nmV\nDA100C\nVolts\n"
_ISO = "2024-03-31T{:02}:{:02}:{:08.5f}"
_SUMMER = _stamps(7_199, _ISO + "+01:00")[:RATE] + _stamps(10_799, _ISO + "+02:00")[RATE:]

# Each states its rate. All but those in ALONE have the ECG first.
BESIDE_AN_ECG = {
    "biopac.txt": text(f"{_BIOPAC}CH1\tCH2\t\n8000\t8000\t\n", "{}\t{}\t", ECG, PCG),
    "biopac_minutes.txt": text(
        f"{_BIOPAC}min\tCH1\tCH2\n\t8000\t8000\n", "{:.6g}\t{}\t{}", SECONDS / 60, ECG, PCG
    ),
    "biopac_commas.csv": text(
        f"{_BIOPAC}milliSec,CH1,CH2,\n,8000 samples,8000 samples,\n",
        "{},{},{},",
        NUMBERS / 4,
        ECG,
        PCG,
    ),
    "biopac_german.txt": text(f"{_BIOPAC}CH1\tCH2\n8000\t8000\n", "{}\t{}", ECG, PCG).replace(
        b".", b","
    ),
    "biopac_slow_ecg.txt": text(
        f"{_BIOPAC}CH1\tCH2\n2000\t8000\n",
        "{}\t{}",
        np.where(NUMBERS % 4, "", ECG.astype(str)),
        PCG,
    ),
    "biopac.mat": matlab(
        {"data": np.c_[ECG, PCG], "labels": ["ECG100C", "DA100C "], "isi": 0.25, "isi_units": "ms"}
    ),
    "biopac.acq": acq(),
    "labchart.txt": labchart_text(),
    "labchart_german.txt": labchart_text().replace(b".", b","),
    "labchart_dates.txt": labchart_text(row="{:.5f}\t10/11/2019\t{}\t{}"),
    "labchart.mat": labchart_matlab(),
    "labchart_4.mat": labchart_matlab(format="4"),
    "sleep.edf": edf(),
    "sleep.bdf": edf(edfio.BdfSignal, edfio.Bdf),
    "two_rates.mat": matlab({"ECG": ECG[::4], "fs": 1000, "PCG": PCG, "fs_PCG": RATE}),
    "one_word.mat": matlab({"ecg": ECG[::4], "fs": 1000, "pcg": PCG, "fspcg": RATE}),
    "ecg_rate.mat": matlab({"ecg": ECG[::4], "x": PCG, "Fs": RATE, "ecgFs": 1000}),
    "nested.mat": matlab(
        {"ecg": {"data": ECG[::4], "fs": 1000}, "mic": {"data": PCG, "info": {"fs": RATE}}}
    ),
    "structures.mat": matlab(
        {"channel": structures(name=["ECG", "Mic"], data=[ECG[::4], PCG], fs=[1000, RATE])},
        do_compression=True,
    ),
    "cells.mat": matlab(
        {"data": cells(ECG[::4], PCG), "labels": cells("ECG", "Mic"), "fs": [1000, RATE]}
    ),
    "two_clocks.mat": matlab({"ecg": ECG[::4], "t_ecg": SECONDS[::4], "x": PCG, "t": SECONDS}),
    "version_7_3.mat": matlab_7_3(),
    "fields.npy": npy(),
    "rate_for_each.csv": text(
        "# ECG sample rate: 4000 Hz\n# Sample rate (PCG): 4 kHz\nECG,Ch2\n", "{},{}", ECG, PCG
    ),
    "rdsamp.csv": text(
        "'Elapsed time','II','Mic'\n'hh:mm:ss.mmm','mV','mV'\n",
        "'{}',{},{}",
        _stamps(59, "{1}:{2:06.3f}", 3),
        ECG,
        PCG,
    ),
    "rdsamp_dates.txt": text(
        "   Time      Date    \t    ECG\t    Mic\n(hh:mm:ss.mmm dd/mm/yyyy)\t   (mV)\t   (mV)\n",
        "[{} 01/02/2003]\t{:8.5f}\t{:8.5f}",
        _stamps(86_399, "{:02}:{:02}:{:06.3f}", 3),
        ECG,
        PCG,
    ),
    "rdsamp_intervals.csv": text(
        "'sample interval','ECG','Mic'\n'0.00025 sec','mV','mV'\n", "{},{},{}", NUMBERS, ECG, PCG
    ),
    "plotter.txt": text("Booting\n", "us:{},ecg:{},mic:{}", NUMBERS * 250, ECG_COUNTS, COUNTS),
    "spaces.dat": text("Time (s)  ECG (mV)  Mic (V)\n", "{:.5f}  {}  {}", SECONDS, ECG, PCG),
    "tabs.tsv": text("time\tPulse\tx\n", "{}\t{}\t{}", SECONDS, 100 + 40 * ECG, PCG),
}
ALONE = {
    "minutes.txt": text("min\tCH1\n", "{:.8f}\t{}", SECONDS / 60, PCG),
    "rounded_minutes.txt": text(
        "Elapsed time\tx\n(minutes)\t(mV)\n", "{:.5f}\t{}", SECONDS / 60, PCG
    ),
    "summer_time.csv": text("time,x\n", "{},{}", _SUMMER, PCG),
    "zone_last.csv": text(
        "x,time\n", "{},{}", PCG, _stamps(9, "2024-01-01 {:02}:{:02}:{:08.5f}-0530")
    ),
    "date_apart.csv": text("", "01.02.2024;{};{}", _stamps(9, "{:02}:{:02}:{:08.5f}"), PCG),
    "rigol.csv": text(
        "X,CH1,Start,Increment,\nSequence,Volt,-1.0e+00,2.500000e-04\n", "{},{:.4e},", NUMBERS, PCG
    ),
    "tektronix.csv": text(
        "Model,MSO\nSample Interval,2.5e-04\nFilter Frequency,2e+07\nTIME,CH1\n",
        "{:.5e},{}",
        SECONDS - 1,
        PCG,
    ),
    "cell_of_numbers.mat": matlab({"x": cells(*PCG), "fs": "4 kHz"}),
    "filter.mat": matlab(
        {"x": PCG, "fs": RATE, "freq": 50, "filter": {"rate": 9}, "heart_rate": 70}
    ),
    "no_length.hea": record(f"r 1 {RATE}"),
    "zero_length.hea": record(f"r 1 {RATE} 0"),
    "too_long.hea": record(f"r 1 {RATE} {len(PCG) + 1}"),
}
EXPORTS = BESIDE_AN_ECG | ALONE


def write(folder, name, content):
    """A record goes into its two files."""
    (file := folder / name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".hea"):
        content, _, samples = content.partition(b"\0")
        file.with_name("r.dat").write_bytes(samples)
    file.write_bytes(content)
    return file
