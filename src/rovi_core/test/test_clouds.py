import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import open3d as o3d
import pytest
import trimesh

from rovi_core.errors import InputError
from rovi_core.readers.clouds import Cloud, holds_cloud, read_cloud, read_surface, write_cloud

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
        ("a.las", ROWS, "end it in .ply"),
        ("a.xyz", ROWS + "7 8\n", "line 4 is '7 8'"),
        ("a.csv", "0,1,2,3\n1,1,2,3\n2,1,2,3\n", "row number"),
        ("a.csv", "0,5,1,25,2,5\n" * 3, "decimal commas"),
        ("a.csv", "x,y,z\n1,2,3\n0,5,1,25,2\n", "line 3"),
        ("a.csv", "x,y,intensity\n1,2,3\n", "headed x and y"),
        ("a.csv", ("1.5," * 63 + "1.5\n") * 48, "depth image"),
        ("a.csv", "x,y,z\n1,2,3\n#N/A,2,3\n4,5,6\n", "line 3 is '#N/A"),
        ("a.tsv", "1\t2\t3\n#DIV/0!\t2\t3\n4\t5\t6\n", "line 2 is '#DIV"),
        ("a.csv", "x,y,z\n0.5 m,2,3\n1,2,3\n4,5,6\n", "line 2 is '0.5 m"),
        ("a.csv", "id,x,y,z\na,1,2,3\nb,4,5,6\nTotal,5,7,9\n", "line 4 sums up"),
        ("a.ply", PLY.replace("end_h", FACES[:-1] + "\0\nend_h") + "3 0 1 2\n" * 2, "header line"),
        ("a.csv", "a few words\n", "no rows of three numbers"),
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


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.xyz", ROWS),
        ("a.xyz", "# from a scanner\n0,5 -1,25 2\n0,001 0 3\n4 5 6,0\n"),
        ("a.pts", "3\n" + ROWS.replace("\n", " 90 255 0 0\n")),
        ("a.asc", "//X,Y,Z,R\n0.5, -1.25, 2, 9\n1e-3, 0, 3, 9\n4, 5, 6, 9\n"),
        ("a.csv", "#,x,y,z\n,mm,mm,[mm]\n1,500,-1250,2000\n#2,9,9,9\n3,1,0,3000\n4,4e3,5e3,6e3\n"),
        ("a.xyz", "x y z\n(cm) (cm) (cm)\n50 -125 200\n0.1 0 300\n400 500 600\n"),
        ("a.csv", ",z,y,x\n0,2,-1.25,0.5\n1,3,0,0.001\n2,6,5,4\n"),
        (
            "a.csv",
            'Mug, 2\n\n"X (mm)";"Y (mm)";"Z (mm)"\n500;-1250;2000\n;;\n1,0;0;3000\n4e3;5e3;6e3',
        ),
        (
            "a.tsv",
            "id\tPoints:0\tPoints:1\tPoints:2\np\t0.5\t-1.25\t2\nq\t.001\t0\t3\nr\t4\t5\t6\n",
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_programs_and_spreadsheets_save_them(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert read_surface(tmp_path / name).cloud.points == pytest.approx(POINTS)
    assert read_cloud(tmp_path / name).points == pytest.approx(POINTS)


def test_an_npy_is_a_cloud_or_a_depth_image_by_its_shape(tmp_path):
    points, path = np.random.default_rng(0).random((200, 3)), tmp_path / "a.npy"
    named = np.rec.fromarrays(points.T[::-1], names="z,y,x")
    for array in (points, points.T, np.hstack([points, points]), points.reshape(10, 20, 3), named):
        np.save(path, array)
        assert holds_cloud(path)
        assert (read_cloud(path).points.reshape(-1, 3) == points).all()
    for array in (points.reshape(20, 30), points.reshape(2, 10, 30)):
        np.save(path, array)
        assert not holds_cloud(path)


@pytest.mark.parametrize(("stored", "unit_m"), [(1, None), (1000, 0.001), (1, 0.001)])
def test_a_surface_is_in_metres_and_without_its_zero_points(tmp_path, stored, unit_m):
    np.save(tmp_path / "a.npy", np.vstack([POINTS / 10 * stored, np.zeros((9, 3))]))
    points = read_surface(tmp_path / "a.npy", unit_m).cloud.points
    assert points[:3] == pytest.approx(POINTS / 10)
    assert np.isnan(points[3:]).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.ply", {}), ("a.ply", {"encoding": "ascii"}), ("a.stl", {}), ("a.obj", {}), ("a.off", {})],
)
def test_a_cad_mesh_is_sampled_by_the_area_of_its_faces(tmp_path, name, options):
    trimesh.creation.box(bounds=[(0, 0, 0), (20, 40, 80)]).export(tmp_path / name, **options)
    points = read_surface(tmp_path / name, 0.001).cloud.points
    on_face = np.isclose(points, 0) | np.isclose(points, (0.02, 0.04, 0.08))
    assert on_face.any(axis=1).all()
    assert on_face.mean(axis=0) == pytest.approx(np.array([4, 2, 1]) / 7, abs=0.015)
    assert points.mean(axis=0) == pytest.approx((0.01, 0.02, 0.04), abs=0.001)


def test_quads_are_sampled_whole_and_a_scanned_mesh_keeps_its_vertices(tmp_path):
    header = f"ply\nformat ascii 1.0\nelement vertex 4\n{XYZ}{FACES}end_header\n"
    (tmp_path / "a.ply").write_text(header + "0 0 1\n1 0 1\n1 1 1\n0 1 1\n4 0 1 2 3\n2 0 1\n")
    points = read_surface(tmp_path / "a.ply").cloud.points
    assert points.mean(axis=0) == pytest.approx((0.5, 0.5, 1), abs=0.01)
    (scan := trimesh.creation.icosphere(4)).export(tmp_path / "a.ply")
    assert read_surface(tmp_path / "a.ply").cloud.points == pytest.approx(scan.vertices, abs=1e-6)


@pytest.mark.parametrize("name", ["text.ply", "mesh.ply", "text.pcd", "lzf.pcd", "a.csv", "a.stl"])
@pytest.mark.slow
def test_a_mutated_cloud_gives_points_or_an_input_error(tmp_path, mutations, name):
    path = tmp_path / name
    if name == "lzf.pcd":
        cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(np.tile(POINTS, (20, 1))))
        o3d.io.write_point_cloud(str(path), cloud, compressed=True)
    elif name in ("mesh.ply", "a.stl"):
        trimesh.creation.box().export(path)
    else:
        mesh = PLY.replace("end_h", FACES + "end_h") + "3 0 1 2\n4 0 1 2 0\n"
        path.write_text(
            {".ply": mesh, ".pcd": PCD, ".csv": f"x y z\n{ROWS}".replace(" ", ",")}[path.suffix]
        )
    for data in mutations(path.read_bytes(), 120):
        path.write_bytes(data)
        with suppress(InputError):
            assert read_surface(path).cloud.points.shape[-1] == 3
