"""Small synthetic inputs that tests of several layers share."""

import socket
import time

import numpy as np

from eegcore.formats.marks.writing import write_marks
from sample_data.generate import write_synthetic_edf
from sample_data.nights import night

QUICK = {"generations": 4, "population": 20}
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


def edf_bytes(signals, annotations=(), *, record_s="1", pad=b" ", bits=16, **header):
    """An EDF or BDF file, written field by field so that a test can break any of them.

    `signals` holds (label, unit, digital[record, sample]) and perhaps four range fields. Each
    of `annotations` is a signal of its own, with bytes for each record.
    """
    size = bits // 8
    rows, blocks = [], []
    for label, unit, digital, *ranges in signals:
        rows.append(
            [label, "", unit, *(ranges or [-100, 100, -1000, 1000]), "", digital.shape[1], ""]
        )
        blocks.append(
            [own.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :size].tobytes() for own in digital]
        )
    for records in annotations:
        rows.append(["EDF Annotations", "", "", -1, 1, -32768, 32767, "", 120 // size, ""])
        blocks.append([record.ljust(120, b"\0") for record in records])

    def field(value, width):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(width, pad)

    main = {
        "version": (b"0" if bits == 16 else b"\xffBIOSEMI", 8),
        "patient": ("ID77 F 02-MAR-1970 Invented_Name", 80),
        "recording": ("Startdate 01-JAN-2020 X X X", 80),
        "date": ("01.01.20", 8),
        "time": ("23.58.00", 8),
        "header_bytes": (256 * (len(rows) + 1), 8),
        "reserved": ("EDF+C" if annotations else "", 44),
        "records": (len(blocks[0]), 8),
        "record_s": (record_s, 8),
        "signals": (len(rows), 4),
    }
    head = b"".join(field(header.get(name, value), width) for name, (value, width) in main.items())
    head += b"".join(field(row[i], width) for i, width in enumerate(_WIDTHS) for row in rows)
    return head + b"".join(b"".join(record) for record in zip(*blocks, strict=True))


def noise(records=10, per_record=100, seed=0):
    return np.random.default_rng(seed).integers(-400, 400, (records, per_record))


def stamps(*times):
    return [f"+{time}\x14\x14\0".encode() for time in times]


def write_people(folder, people=3, minutes=8, channels=("EEG C3-M2",)):
    """A study of synthetic people whose spindles are in mark files of their own."""
    rows = ["recording,subject,marks,scorer,sex"]
    for person in range(1, people + 1):
        recording = night(person, minutes, 100, channels)
        write_synthetic_edf(recording, folder / f"p{person}.edf")
        write_marks(recording.annotations.labelled("spindle"), folder / f"p{person}.tsv")
        rows.append(f"p{person}.edf,P{person},p{person}.tsv,ann,{'fm'[person % 2]}")
    (folder / "study.csv").write_text("\n".join(rows))
    return folder / "study.csv"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, patience_s=180):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.02)
    return result
