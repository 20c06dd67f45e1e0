"""Each storage and compression, whole and as accidents leave it."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import suppress

import cv2
import numpy as np
import pytest
import zstandard

from rovi_core.errors import InputError
from rovi_core.readers.bags import DepthBag
from rovi_core.readers.recordings import Recording
from src.rovi_core.test.bags.writing import (
    BARREL,
    DEPTH,
    INFO,
    METRES,
    RAMP,
    K,
    Messages,
    drive,
    write,
)


def frame_numbers(path):
    recording = Recording(path)
    frames = list(recording)
    assert len(frames) == len(recording)
    for frame in frames:
        np.testing.assert_allclose(frame.depth_m, METRES + frame.stamp_ns // 10**9 / 1000, 1e-6)
    return [frame.stamp_ns // 10**9 for frame in frames]


@pytest.mark.parametrize(
    ("name", "compression"),
    [
        *[("a.BAG", each) for each in (None, "LZ4", "BZ2")],
        *[("mcap", each) for each in (None, "FILE", "MESSAGE", "STORAGE")],
        *[("db3", each) for each in (None, "FILE", "MESSAGE")],
    ],
)
def test_each_storage_and_compression_by_its_folder_or_its_file(tmp_path, name, compression):
    file = drive(tmp_path / name, compression=compression)
    assert frame_numbers(tmp_path / name) == frame_numbers(file) == list(range(12))
    (file.parent / "metadata.yaml").write_text("")
    assert frame_numbers(file.parent) == list(range(12))
    first = next(iter(DepthBag(file, 0.001)))
    assert (first.frame_id, first.intrinsics.matrix.ravel().tolist()) == ("eye", K)


def test_a_split_bag_is_read_in_order_and_a_lost_part_is_named(tmp_path, caplog):
    (bag := tmp_path / "run").mkdir()
    for part in range(11):
        drive(tmp_path / f"mcap{part}", 1, first=part).rename(bag / f"run_{part}.mcap")
    assert frame_numbers(bag) == list(range(11))
    listed = "rosbag2_bagfile_information: {relative_file_paths: [run/run_0.mcap, run/gone.mcap]}"
    (bag / "metadata.yaml").write_text(listed)
    assert frame_numbers(bag) == [0]
    assert "lacks gone.mcap" in caplog.text
    (bag / "metadata.yaml").rename(bag / "other.mcap")
    with pytest.raises(InputError, match="no single bag"):
        Recording(bag)


@pytest.mark.parametrize("name", ["a.bag", "mcap"])
@pytest.mark.parametrize("tail", [b"", bytes(9999)], ids=["cut", "zeros"])
def test_a_bag_that_is_cut_off_gives_exactly_its_whole_frames(tmp_path, caplog, name, tail):
    file = drive(tmp_path / name)
    data = file.read_bytes()
    ends = [data.index((RAMP + n).tobytes()) + RAMP.nbytes for n in range(12)]
    for length in (*range(ends[0] + 700, ends[-1], 4999), ends[5]):
        caplog.clear()
        file.write_bytes(data[:length] + tail)
        whole = sum(end <= length for end in ends)
        assert frame_numbers(file) == list(range(whole))
        assert f"ends after {whole} whole frames, at the stamp {whole - 1}.000 s" in caplog.text
    file.write_bytes(data[: ends[0] - 99])
    with pytest.raises(InputError, match="truncated"):
        Recording(file)


def test_a_ros1_bag_whose_last_chunk_was_never_closed(tmp_path):
    data = bytearray(drive(tmp_path / "a.bag", 2).read_bytes())
    at = data.index(b"index_pos=") + 10
    data[at : at + 8] = bytes(8)
    size = data.index(b"size=") + 5
    chunk = data.index(data[size : size + 4], size + 4)
    data[size : size + 4] = data[chunk : chunk + 4] = bytes(4)
    (tmp_path / "a.bag.active").write_bytes(data[: data.index((RAMP + 1).tobytes()) + RAMP.nbytes])
    assert frame_numbers(tmp_path / "a.bag.active") == [0, 1]


def test_a_db3_that_is_cut_off_or_left_with_its_log(tmp_path, caplog):
    file = drive(tmp_path / "db3")
    cut = tmp_path / "cut.db3"
    cut.write_bytes(file.read_bytes()[: -5 * 4096])
    assert frame_numbers(cut) in [list(range(count)) for count in (8, 9, 10)]
    assert "cut off" in caplog.text
    with sqlite3.connect(file) as base:
        base.execute("pragma journal_mode = wal")
        base.execute("insert into messages select null, topic_id, 99, data from messages limit 1")
        base.commit()
        for ending in ("", "-wal"):
            shutil.copy(f"{file}{ending}", tmp_path / f"killed.db3{ending}")
    assert frame_numbers(tmp_path / "killed.db3") == [*range(12), 0]


@pytest.mark.parametrize(
    ("name", "compression"), [("a.bag", "LZ4"), ("mcap", None), ("mcap", "STORAGE"), ("db3", None)]
)
def test_a_whole_bag_needs_no_recovery(tmp_path, monkeypatch, name, compression):
    monkeypatch.delattr("rovi_core.readers.bags.bag.recovered_messages")
    assert frame_numbers(drive(tmp_path / name, compression=compression)) == list(range(12))


@pytest.mark.parametrize("name", ["a.bag", "mcap", "db3"])
def test_a_bag_in_a_folder_of_any_name(tmp_path, name):
    (folder := tmp_path / "run #2, 100% or not?").mkdir()
    file = drive(tmp_path / name)
    assert frame_numbers(file.rename(folder / file.name)) == list(range(12))


@pytest.mark.parametrize("name", ["a.bag", "mcap", "db3"])
def test_frames_stay_in_order_when_the_recorders_clock_starts_again(tmp_path, name):
    made = Messages(name == "a.bag")
    records = [(DEPTH, made.image(second=n)) for n in range(400)]  # enough for several chunks
    file = write(tmp_path / name, records, time_of=lambda order: 1 + order % 200 * 10**8)
    stamps = [decode().stamp_ns // 10**9 for decode in DepthBag(file).decoders()]
    assert stamps == list(range(400))


def test_an_mcap_whose_summary_lacks_the_message_types(tmp_path):
    data = bytearray((file := drive(tmp_path / "mcap")).read_bytes())
    at = int.from_bytes(data[-28:-20], "little")
    while data[at] == 3:  # a schema, which becomes a record of no known kind
        data[at] = 0x80
        at += 9 + int.from_bytes(data[at + 1 : at + 9], "little")
    assert data != file.read_bytes()
    file.write_bytes(data)
    assert frame_numbers(file) == list(range(12))


def test_a_whole_mcap_with_no_index_is_not_cut_off(tmp_path):
    data = (file := drive(tmp_path / "mcap")).read_bytes()
    footer, summary_at = data[-37:], int.from_bytes(data[-28:-20], "little")
    file.write_bytes(data[:summary_at] + footer[:9] + bytes(20) + footer[-8:])
    assert frame_numbers(file) == list(range(12))
    assert not DepthBag(file).is_cut_off


@pytest.mark.parametrize(
    ("name", "compression"),
    [("a.bag", "LZ4"), ("a.bag", "BZ2"), ("mcap", "STORAGE"), ("mcap", "MESSAGE")],
)
def test_a_chunk_or_a_message_that_expands_past_the_limit_is_refused(
    tmp_path, monkeypatch, name, compression
):
    file = drive(tmp_path / name, compression=compression)
    monkeypatch.setattr("rovi_core.readers.bags.compression.MAX_MESSAGE_BYTES", 999)
    with pytest.raises(InputError, match="expands over the limit"):
        Recording(file)


def test_a_file_that_expands_past_the_limit_is_refused(tmp_path, monkeypatch):
    file = drive(tmp_path / "mcap", compression="FILE")
    for limit, value in (("FILE_BYTES", 999), ("BAG_EXPANSION", 2)):
        monkeypatch.setattr(f"rovi_core.readers.bags.bag.MAX_{limit}", value)
    (tmp_path / "zeros.mcap.zstd").write_bytes(zstandard.compress(bytes(10**6)))
    with pytest.raises(InputError, match="expands over the limit"):
        Recording(file)
    with pytest.raises(InputError, match="not a bag"):
        Recording(tmp_path / "zeros.mcap.zstd")


@pytest.mark.slow
def test_the_extras_are_needed_only_by_the_files_that_use_them(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), RAMP)
    script = (
        "import sys, pathlib\n"
        "sys.modules.update(dict.fromkeys(['rosbags', 'zstandard', 'lz4', 'OpenEXR', 'trimesh']))\n"
        "from rovi_core.readers.recordings import Recording\n"
        "for name in sys.argv[1:]: print(len(list(Recording(pathlib.Path(name)))))"
    )
    words = [sys.executable, "-c", script, tmp_path / "a.png", drive(tmp_path / "mcap")]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.stdout == "1\n"
    assert "pip install rosbags" in done.stderr


@pytest.mark.parametrize(
    ("name", "compression"),
    [("a.bag", None), ("a.bag", "LZ4"), ("mcap", None), ("mcap", "STORAGE"), ("db3", None)],
)
@pytest.mark.slow
def test_a_mutated_bag_gives_frames_or_an_input_error(tmp_path, mutations, name, compression):
    made = Messages(name == "a.bag")
    points = np.dstack([*np.meshgrid(np.arange(9.0), np.arange(8.0)), np.full((8, 9), 9)])
    messages = (
        made.image(RAMP[:6, :8].copy()),
        made.info(d=BARREL, size=(48, 64)),
        made.cloud(points),
    )
    file = write(
        tmp_path / name, list(zip((DEPTH, INFO, "/points"), messages, strict=True)) * 2, compression
    )
    for data in mutations(file.read_bytes(), 60):
        file.write_bytes(data)
        for topic in (DEPTH, "/points"):
            with suppress(InputError):
                assert all(frame.depth_m.ndim == 2 for frame in Recording(file, topic=topic))
