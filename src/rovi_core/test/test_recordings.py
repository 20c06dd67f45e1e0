import tracemalloc
from contextlib import suppress

import cv2
import numpy as np
import OpenEXR
import pytest

from rovi_core.arrays import read_npz
from rovi_core.errors import InputError
from rovi_core.readers.images import read_depth, read_labels
from rovi_core.readers.images.rvl import decode_rvl
from rovi_core.readers.recordings import Recording, read_frame

MILLIMETRES = np.arange(48 * 64, dtype=np.uint16).reshape(48, 64) + 500
MILLIMETRES[0, :2] = 0, 65535
METRES = np.where(np.isin(MILLIMETRES, (0, 65535)), np.nan, MILLIMETRES / 1000).astype(np.float32)


def save(path, image):
    if path.suffix == ".npy":
        np.save(path, image)
    else:
        path.write_bytes(cv2.imencode(path.suffix.lower(), image)[1].tobytes())
    return path


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("a.PNG", MILLIMETRES),
        ("a.pgm", MILLIMETRES),
        ("a.tif", MILLIMETRES),
        ("a.tiff", METRES),
        ("a.tiff", METRES.astype(float)),
        ("a.npy", MILLIMETRES.astype(">u2")[..., None]),
        ("a.npy", np.nan_to_num(METRES, nan=-1).astype(float)),
    ],
)
def test_each_kind_of_depth_file_gives_metres(tmp_path, name, image):
    np.testing.assert_allclose(read_depth(save(tmp_path / name, image)), METRES, rtol=1e-6)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy"])
def test_a_truncated_file_is_named_as_such(tmp_path, name):
    path = save(tmp_path / name, MILLIMETRES)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="truncated"):
        read_depth(path)


@pytest.mark.parametrize(
    ("name", "image", "unit", "cause"),
    [
        ("a.png", np.full((8, 8), 90, np.uint8), 0.001, "8-bit"),
        ("a.png", np.zeros((8, 8, 3), np.uint8), 0.001, "colour"),
        ("a.png", MILLIMETRES, 1.0, "depth unit is wrong"),
        ("a.npy", MILLIMETRES.astype(float), None, "floats must be metres"),
        ("a.npy", np.array([{}]), 0.001, "pickled"),
        ("a.png", np.zeros((4100, 4100), np.uint16), 0.001, "16 megapixels"),
    ],
)
def test_what_is_not_usable_depth_is_refused(tmp_path, name, image, unit, cause):
    with pytest.raises(InputError, match=cause):
        read_depth(save(tmp_path / name, image), unit)


def test_a_header_that_promises_too_much_is_refused_before_allocating(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="over the limit"):
        read_depth(tmp_path / "a.npy")


def test_an_npz_is_read_without_pickle(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", points=np.eye(3))
    assert read_npz(tmp_path / "a.npz")["points"].tolist() == np.eye(3).tolist()
    np.savez(tmp_path / "a.npz", points=np.array([{}]))
    with pytest.raises(InputError, match="pickled"):
        read_npz(tmp_path / "a.npz")


def test_a_mask_in_colour_has_one_label_for_each_colour(tmp_path):
    mask = np.array([[(0, 0, 0), (255, 0, 0), (0, 255, 0), (255, 0, 0)]], np.uint8)
    ((background, first, second, first_again),) = read_labels(save(tmp_path / "a.png", mask))
    assert background == 0
    assert 0 != first == first_again != second != 0


def test_a_folder_is_read_as_people_number_it_without_its_other_files(tmp_path):
    for number in (10, 2, 1):
        save(tmp_path / f"{number}.png", np.full((8, 8), 1000 * number, np.uint16))
    save(tmp_path / "3.png", np.zeros((8, 8, 3), np.uint8))
    (tmp_path / "notes.txt").write_text("kitchen")
    (tmp_path / "._1.png").write_text("left by macOS")
    recording = Recording(tmp_path)
    assert len(recording) == 3
    assert [round(frame.depth_m[0, 0]) for frame in recording] == [1, 2, 10]


def first_distances(path, **options):
    return [round(float(frame.depth_m[-1, -1]), 3) for frame in Recording(path, **options)]


def test_a_unit_is_for_floats_too_unless_they_are_plainly_metres(tmp_path):
    for factor, unit in ((1000, 0.001), (100, 0.01), (1, 0.001)):
        path = save(tmp_path / "a.tif", METRES * factor)
        np.testing.assert_allclose(read_frame(path, unit).depth_m, METRES, rtol=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        b"P5\n# a Kinect\n3 1\n4095\n\x00\x00\x03\xe8\x0f\xff",
        b"P5 3 1 10000\r\n\x00\x00\x03\xe8\x0f\xff",
        b"P2\n3 1\n8000\n0 1000\n4095\n",
    ],
)
def test_the_maxval_of_a_pgm_does_not_scale_it(tmp_path, content):
    (tmp_path / "a.pgm").write_bytes(content)
    np.testing.assert_allclose(read_depth(tmp_path / "a.pgm"), [[np.nan, 1, 4.095]], rtol=1e-6)


@pytest.mark.parametrize("shape", [None, (3, 48, 64), (3, 48, 64, 1), (3, 1, 48, 64)])
def test_every_page_of_a_tiff_or_a_stack_is_a_frame(tmp_path, shape):
    pages = [np.full((48, 64), 1000 * n, np.uint16) for n in (1, 2, 3)]
    if shape:
        np.save(tmp_path / "a.npy", np.asfortranarray(np.reshape(pages, shape)))
    else:
        cv2.imwritemulti(str(tmp_path / "a.tif"), pages)
    (path,) = tmp_path.iterdir()
    assert len(Recording(path)) == 3
    assert first_distances(path) == first_distances(tmp_path) == [1, 2, 3]


def test_a_stack_may_have_its_frames_last(tmp_path):
    np.save(tmp_path / "a.npy", np.dstack([np.full((48, 64), float(n)) for n in range(1, 7)]))
    assert first_distances(tmp_path / "a.npy") == [1, 2, 3, 4, 5, 6]


def test_a_tiff_of_doubles_has_pages_too(tmp_path):
    cv2.imwritemulti(str(tmp_path / "a.tif"), [np.full((8, 9), n / 2) for n in (1, 2, 3)])
    assert first_distances(tmp_path / "a.tif") == [0.5, 1, 1.5]


@pytest.mark.parametrize("unit", ["depth_unit: 0.0002", "depth_scale: 5000"])
def test_a_calibration_file_may_hold_the_unit_and_a_far_scene_is_doubted(tmp_path, caplog, unit):
    path, camera = save(tmp_path / "a.png", np.full((8, 8), 10000, np.uint16)), tmp_path / "a.yaml"
    camera.write_text(f"intrinsics: [9, 9, 4, 4]\n{unit}")
    assert first_distances(path, intrinsics=str(camera)) == [2]
    assert first_distances(path, intrinsics=str(camera), unit_m=0.001) == [10]
    assert not caplog.text
    assert first_distances(path) == [10]
    assert "10 m away" in caplog.text


def write_exr(path, channels):
    OpenEXR.File({"type": OpenEXR.scanlineimage}, channels).write(str(path))
    return path


@pytest.mark.parametrize("names", ["Y", "R G B", "R G B Z", "View.Combined.R View.Depth.Z"])
def test_the_depth_channel_of_an_exr_without_its_sky(tmp_path, names):
    depth, names = np.nan_to_num(METRES, nan=1e10), names.split()
    channels = dict.fromkeys(names, depth / 2 if "Z" in names[-1] else depth)
    path = write_exr(tmp_path / "a.exr", {**channels, names[-1]: depth})
    np.testing.assert_allclose(read_depth(path), METRES)
    with pytest.raises(InputError, match="colour"):
        read_depth(write_exr(path, {"R": depth, "G": depth / 2}))


def test_a_realsense_snapshot_brings_its_intrinsics_and_warns_of_its_unit(tmp_path, caplog):
    (tmp_path / "a_Depth.raw").write_bytes(MILLIMETRES.tobytes())
    with pytest.raises(InputError, match=r"a_Depth_metadata\.csv"):
        read_frame(tmp_path / "a_Depth.raw")
    (tmp_path / "a_Depth_metadata.csv").write_text(
        "Frame Info: \nType,Depth\nFormat,Z16\nResolution x,64\nResolution y,48\n\n"
        "Intrinsic:,\nFx,60.5\nFy,61\nPPx,33\nPPy,22\nDistorsion,Brown Conrady\n"
    )
    save(tmp_path / "a_Depth.png", np.zeros((48, 64, 3), np.uint8))
    for name in ("a_Depth.raw", "a_Depth.png", ""):
        frame = read_frame(tmp_path / name)
        np.testing.assert_allclose(frame.depth_m, METRES, rtol=1e-6)
        assert (frame.intrinsics.fx, frame.intrinsics.cy) == (60.5, 22)
    assert "--depth-unit 0.0001" in caplog.text


@pytest.mark.parametrize(
    ("names", "topic", "wanted"),
    [
        ("1_depth 1_ir 2_depth 2_ir", None, [1, 3]),
        ("frame1 frame1Infrared frame12 conf_12", None, [1, 3]),
        ("1305031102.16_a depth_1305031102.17 1305031102.19_a", None, [2]),
        ("depth_1 depth_2 gray_7", None, [1, 2]),
        ("day_1 day_2 night_3 porch", None, [1, 2, 3, 4]),
        ("cam0_01 cam1_01 cam0_02 cam1_02", None, r"--topic from cam0_\*.png, cam1_\*.png"),
        ("cam0_01 cam1_01 cam0_02 cam1_02", "cam1_*", [2, 4]),
        ("ir_1 ir_2", None, "named as infrared"),
        ("ir_1 ir_2", "*", [1, 2]),
    ],
)
def test_one_series_of_a_folder_is_read(tmp_path, names, topic, wanted):
    for metres, name in enumerate(names.split(), 1):
        save(tmp_path / f"{name}.png", np.full((8, 8), 1000 * metres, np.uint16))
    if isinstance(wanted, str):
        with pytest.raises(InputError, match=wanted):
            Recording(tmp_path)
    else:
        assert first_distances(tmp_path, topic=topic) == wanted


def test_doubtful_input_is_warned_of_and_real_depth_is_not(tmp_path, caplog, real_data):
    for folder in real_data.glob("floor-*/depth"):
        next(iter(Recording(folder, intrinsics=str(folder.with_name("camera.json")))))
    assert not caplog.text
    read_frame(save(tmp_path / "a.png", MILLIMETRES), intrinsics="90,90,47.5,35.5")
    assert "another resolution" in caplog.text
    speckle = np.random.default_rng(0).integers(500, 900, (48, 64), np.uint16)
    read_frame(save(tmp_path / "a.png", speckle))
    assert "as in infrared" in caplog.text


def test_frames_are_decoded_ahead_in_flat_memory_and_an_error_comes_in_its_turn(tmp_path):
    for number in range(200):
        save(tmp_path / f"{number}.png", np.full((100, 100), 1000 + number, np.uint16))
    last = tmp_path / "199.png"
    last.write_bytes(last.read_bytes()[:-40])
    frames, seen = iter(Recording(tmp_path)), []
    tracemalloc.start()
    with pytest.raises(InputError, match=r"199\.png"):
        seen.extend(round(1000 * float(frame.depth_m[0, 0])) for frame in frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert seen == list(range(1000, 1199))
    assert peak < 60 * 4 * 100 * 100


def encode_rvl(image):
    """Pixel by pixel, between signed 16-bit values as the transport does."""
    pixels, nibbles, at, previous = image.astype(np.int16).ravel().tolist(), [], 0, 0

    def put(number):
        nibbles.append(number & 7 | 8 * (number > 7))
        if number > 7:
            put(number >> 3)

    while at < len(pixels):
        for known in (False, True):
            start = at
            while at < len(pixels) and bool(pixels[at]) == known:
                at += 1
            put(at - start)
        for value in pixels[start:at]:
            put((value - previous) << 1 ^ (value - previous) >> 31)
            previous = value
    digits = "".join(f"{each:x}" for each in nibbles) + "0" * (-len(nibbles) % 8)
    words = np.frombuffer(bytes.fromhex(digits), ">u4").astype("<u4")
    return np.array(image.shape[::-1], "<u4").tobytes() + words.tobytes()


@pytest.mark.parametrize("holes", [0, 0.02, 0.5, 1])
def test_rvl_is_lossless_and_a_short_one_is_refused(holes):
    rng = np.random.default_rng(0)
    for image in (MILLIMETRES.copy(), rng.integers(65536, size=(9, 31), dtype=np.uint16)):
        image[rng.random(image.shape) < holes] = 0
        data = encode_rvl(image)
        assert (decode_rvl(data, "") == image).all()
        with pytest.raises(InputError, match="truncated"):
            decode_rvl(data[:-4], "")


@pytest.mark.slow
def test_mutated_rvl_gives_an_image_or_an_input_error(mutations):
    for data in mutations(encode_rvl(MILLIMETRES[:3, :20] * (MILLIMETRES[:3, :20] % 3)), 2000):
        with suppress(InputError):
            assert decode_rvl(data, "").shape[::-1] == tuple(np.frombuffer(data[:8], "<u4"))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["a.pgm", "a.npy", "a.tif", "a.png", "a.exr"])
@pytest.mark.slow
def test_a_mutated_depth_file_gives_frames_or_an_input_error(tmp_path, mutations, name):
    path, small = tmp_path / name, MILLIMETRES[:5, :6].copy()
    write_exr(path, {"Z": np.float32(small) / 999}) if name == "a.exr" else save(path, small)
    for data in mutations(path.read_bytes(), 150):
        path.write_bytes(data)
        with suppress(InputError):
            assert all(frame.depth_m.ndim == 2 for frame in Recording(path))
