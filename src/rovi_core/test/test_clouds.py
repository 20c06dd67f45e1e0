import struct
from pathlib import Path

import numpy as np
import open3d as o3d
import pytest

from rovi_core.clouds import Cloud, read_cloud, write_cloud
from rovi_core.errors import InputError

POINTS = np.array([[0.5, -1.25, 2], [0.001, 0, 3], [4, 5, 6]])
ROWS = "0.5 -1.25 2\n1e-3 0 3\n4 5 6\n"
XYZ = "property float x\nproperty float y\nproperty float z\n"
FACES = "element face 2\nproperty list uchar int vertex_indices\n"
PLY = f"ply\nformat ascii 1.0\ncomment café\nelement vertex 3\n{XYZ}end_header\n{ROWS}"
PCD = f"# .PCD v0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 3\nHEIGHT 1\nDATA ascii\n{ROWS}"
SAMPLES = Path(__file__).with_name("samples")


def read(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_cloud(folder / name)


def test_every_public_sample_reads_to_its_count_and_centroid(real_data):
    table = (real_data / "formats/SOURCE.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.split("|")] for line in table if ".p" in line[:50]]
    assert len(rows) == 18
    for _, name, _, count, finite, centroid, _ in rows:
        points = read_cloud(real_data / "formats" / name).points.reshape(-1, 3)
        usable = points[np.isfinite(points).all(axis=1)]
        assert (len(points), len(usable)) == (int(count), int(finite)), name
        expected = np.array(centroid.split(), float)
        assert usable.mean(axis=0) == pytest.approx(expected, rel=1e-4, abs=1e-6), name


@pytest.mark.parametrize(("name", "text"), [("a.PLY", PLY), ("a.Pcd", PCD)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \n\n"])
def test_text_as_people_save_it(tmp_path, name, text, encoding, ending):
    assert (
        read(tmp_path, name, text.replace("\n", ending).encode(encoding)).points == POINTS
    ).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.ply", {}),
        ("a.ply", {"write_ascii": True}),
        ("a.pcd", {}),
        ("a.pcd", {"write_ascii": True}),
        ("a.pcd", {"compressed": True}),
    ],
)
def test_what_open3d_writes_is_read_whole_and_refused_when_cut(tmp_path, name, options):
    points = np.random.default_rng(0).integers(9, size=(200, 3)) / 8
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points))
    o3d.io.write_point_cloud(str(tmp_path / name), cloud.paint_uniform_color((1, 0, 0)), **options)
    assert (read_cloud(tmp_path / name).points == points).all()
    data = (tmp_path / name).read_bytes()
    for length in range(1, len(data) - 20, 37):
        with pytest.raises(InputError):
            read(tmp_path, name, data[:length])


def test_big_endian_with_ragged_faces_first(tmp_path):
    header = f"ply\nformat binary_big_endian 1.0\n{FACES}element vertex 3\n{XYZ}end_header\n"
    faces = struct.pack(">B3iB4i", 3, 0, 1, 2, 4, 0, 1, 2, 0)
    cloud = read(tmp_path, "a.ply", header.encode() + faces + POINTS.astype(">f4").tobytes())
    assert cloud.points == pytest.approx(POINTS)


def test_an_organized_pcd_keeps_its_grid_holes_and_viewpoint(tmp_path):
    header = (
        "FIELDS n z y x\nCOUNT 2 1 1 1\nWIDTH 2\nHEIGHT 2\nVIEWPOINT 1 2 3 1 0 0 0\nDATA ascii\n"
    )
    cloud = read(tmp_path, "a.pcd", header + "9 9 3 2 1\n" * 3 + "9 9 nan 1.#QNAN -nan(ind)\n")
    assert cloud.points[1, 0].tolist() == cloud.viewpoint.tolist() == [1, 2, 3]
    assert np.isnan(cloud.points[1, 1]).all()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ply", PLY.replace("4 5 6\n", ""), "truncated.*2 of 3"),
        ("a.ply", PLY[:-3], "truncated"),
        ("a.ply", PLY + "7 8 9\n", "4 rows but its header says 3"),
        ("a.ply", PLY.replace("0.5 -1.25", "0,5 -1,25"), "row 1 is '0,5"),
        ("a.ply", PLY.replace("vertex 3", "vertex 30000000"), "over the limit"),
        ("a.ply", PLY.replace("vertex 3", "vertex -3"), "where a count belongs"),
        ("a.ply", PLY.replace("float z", "float w"), "no vertices with x, y and z"),
        ("a.ply", PLY.replace("ascii", "binary_little_endian") + "x" * 99, "more data"),
        ("a.ply", PLY.replace("end_h", FACES + "end_h") + "3 0 1 2\n3 0", "truncated"),
        ("a.ply", PCD, "not a PLY"),
        ("a.pcd", PCD.replace("WIDTH 3", "WIDTH 3\nPOINTS 2"), "POINTS is not"),
        ("a.pcd", PCD.replace("HEIGHT 1", "HEIGHT 99999999"), "over the limit"),
        ("a.pcd", PCD.replace("SIZE 4 4 4", "SIZE 4 4"), "differ in length"),
        ("a.pcd", PCD.replace("ascii", "binary_compressed"), "truncated"),
        ("a.npz", PLY, "not an .npz"),
        ("a.xyz", ROWS, "end it in .ply"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, content)


def test_the_names_in_an_npz(tmp_path):
    def saved(*unnamed, **arrays):
        np.savez(tmp_path / "a.npz", *unnamed, **arrays)
        return read_cloud(tmp_path / "a.npz")

    assert (saved(POINTS).points == saved(xyz=POINTS, colors=POINTS * 2).points).all()
    assert saved(object=POINTS[:1], scene=POINTS).labels.tolist() == [0, 0, 0, 1]
    for arrays, message in [
        ({"a": POINTS, "b": POINTS}, "under the name 'points'"),
        ({"points": POINTS[:, :2]}, "shape"),
        ({"points": POINTS, "labels": np.ones(2, int)}, "one integer for each point"),
        ({"points": POINTS.astype(object)}, "pickled"),
        ({"points": POINTS, "version": 2}, "version 2"),
    ]:
        with pytest.raises(InputError, match=message):
            saved(**arrays)


@pytest.mark.parametrize("suffix", [".npz", ".ply"])
def test_a_saved_cloud_and_its_version_1_sample_read_back(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_cloud(path, Cloud(POINTS, np.array([0, 1, 1]), np.array([1.0, 2, 3]), np.eye(3)[2]))
    for cloud in (read_cloud(path), read_cloud(SAMPLES / f"cloud_v1{suffix}")):
        assert cloud.points == pytest.approx(POINTS)
        assert cloud.labels.tolist() == [0, 1, 1]
        assert (cloud.viewpoint.tolist(), cloud.up.tolist()) == ([1, 2, 3], [0, 0, 1])
    if suffix == ".ply":
        assert np.asarray(o3d.io.read_point_cloud(str(path)).points) == pytest.approx(POINTS)
