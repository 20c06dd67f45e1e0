import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from rovi_core.errors import InputError
from rovi_floor import Detector, Parameters, Reducer, frame_of, load_lut

SAMPLE = Path(__file__).parent / "data" / "floor_lut_v1.yaml"
TEXT = SAMPLE.read_text()
TABLES = ("floor_mm", "t1_mm", "t2_mm")


@pytest.fixture
def load(tmp_path):
    def written_and_loaded(content):
        path = tmp_path / "lut.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_lut(str(path))

    return written_and_loaded


def test_version_1_is_read_and_written_as_it_was(tmp_path):
    lut = load_lut(str(SAMPLE))
    assert (lut.cell_size_px, lut.camera_frame_id) == (8, "camera_depth_optical_frame")
    assert lut.floor_mm[:, 1].tolist() == [2000, 1000, 667]
    lut.save(str(tmp_path / "new" / "lut.yaml"))
    assert (tmp_path / "new" / "lut.yaml").read_text() == TEXT


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        b"\xfe\xff" + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", "\n\n"),
        "---\n" + TEXT + "note: moved the camera\n",
        TEXT.replace("1000", "1e3").replace("2000", "2.0E+3").replace("0.02", "20e-3"),
        yaml.safe_dump(yaml.safe_load(TEXT)),
        yaml.safe_dump({**yaml.safe_load(TEXT), "t1_mm": [[0, 100, 80, 80], [40] * 4, [27] * 4]}),
    ],
    ids=range(10),
)
def test_a_lut_is_the_same_however_it_was_saved(load, content):
    lut, original = load(content), yaml.safe_load(TEXT)
    assert [getattr(lut, key).ravel().tolist() for key in TABLES] == [original[k] for k in TABLES]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\nt1_mm", "\nt1mm", "line 17: unknown key 't1mm'; did you mean 't1_mm'"),
        ("\nt2_mm", "\nt3_mm", "unknown key 't3_mm'; did you mean 't2_mm'"),
        ("cell_size_px", "cell_size", "did you mean 'cell_size_px'"),
        ("{w:", "{width:", "did you mean 'grid.w'"),
        ("version: 1", "version: 2", "reads version 1"),
        ("version: 1", "version: 1\nversion: 1", "given twice"),
        ("h: 3", "h: 4", "has 12 values, and a 4x4 grid needs 16"),
        ("w: 4, h: 3", "w: 500000, h: 500000", "over 524288 cells"),
        ("40, 40, 40, 40", "40, -40, 40, 40", "'-40' in row 1, column 1"),
        ("40, 40, 40, 40", "40, .nan, 40, 40", "'.nan' in row 1"),
        ("2000, 2000, 2000", "70000, 2000, 2000", "not 0 to 65535"),
        ("cell_size_px: 8", "cell_size_px: 8.5", "whole number"),
        ("cell_size_px: 8", "cell_size_px: " + "[" * 5000, "line"),
        (TEXT, "", "empty"),
        (TEXT, "a picture", "expected keys"),
    ],
    ids=range(15),
)
def test_a_fault_is_named(load, old, new, message):
    with pytest.raises(InputError, match=f"lut.yaml: .*{message}"):
        load(TEXT.replace(old, new))


def test_no_truncated_file_passes(load):
    for length in range(len(TEXT.rstrip())):
        with pytest.raises(InputError):
            load(TEXT[:length])


def test_a_huge_file_is_refused_unread(tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with path.open("ab") as file:
        file.truncate(2**33)
    with pytest.raises(InputError, match="32 MiB"):
        load_lut(str(path))


def test_edited_thresholds_are_honoured_and_the_rest_follow_the_parameters(load):
    lut = load(TEXT.replace("40, 40, 40, 40", "40, 25, 99999, 40"))
    detector = Detector(lut, (10, 10, 15.5, 11.5), Parameters(low_height_m=0.01))
    assert detector.lut.t1_mm.tolist() == [[0, 100, 40, 40], [20, 25, 65535, 20], [13] * 4]
    depth = np.full((24, 32), 1000 - 22, np.uint16)
    detector.detect(Reducer().reduce(frame_of(depth), 8))
    assert detector.bins[1].tolist() == [2, 1, 1, 2]
