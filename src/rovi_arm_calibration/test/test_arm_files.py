"""Sessions, arm files, URDFs and stored calibrations, as people save them."""

import shutil

import numpy as np
import pytest

from rovi_arm_calibration.detection.evidence import gather
from rovi_arm_calibration.files import manifest as manifest_module
from rovi_arm_calibration.files.folders import open_session
from rovi_arm_calibration.files.manifest import read_manifest, write_session
from rovi_arm_calibration.files.report import read_camera_poses
from rovi_arm_calibration.settings import NodeSettings, SolverSettings
from rovi_core.arm.file import load_arm_file
from rovi_core.arm.model import Arm
from rovi_core.config.documents import read_document
from rovi_core.errors import InputError
from rovi_core.readers.images import write_image

XARM = "package://example-robot-data/robots/xarm_description/urdf/xarm7.urdf"


@pytest.fixture
def manifest(samples, tmp_path):
    return shutil.copytree(samples / "session_v1", tmp_path / "a session") / "session.yaml"


def test_version_1_of_a_session_opens_and_is_written_again_the_same(samples, tmp_path):
    session, arm = open_session(samples / "session_v1")
    assert arm.lengths[2] == 0.35
    assert session.cameras["wrist"].on_arm
    assert session.cameras["side"].intrinsics.distortion[0] == -0.1
    assert session.captures[0].images["side"][0, 0].tolist() == [10, 20, 30]
    assert session.captures[0].masks["side"].sum() == 48
    session.captures[0].depths["side"] = np.full((48, 64), 1.25)
    write_session(tmp_path, session)
    again = read_manifest(tmp_path / "session.yaml")
    assert (again.settings, again.description.document) == (
        session.settings,
        session.description.document,
    )
    assert again.cameras["side"].base_pixel.tolist() == [30, 40]
    for first, second in zip(session.captures, again.captures, strict=True):
        assert (first.name, first.positions) == (second.name, second.positions)
        for kind in ("images", "masks", "markers", "depths"):
            for camera, values in getattr(first, kind).items():
                np.testing.assert_allclose(getattr(second, kind)[camera], values, atol=1e-6)


def test_version_1_of_a_calibration_opens(samples):
    (wrist,) = read_camera_poses(samples / "calibration_v1.yaml").values()
    assert (wrist.parent, wrist.frame) == ("gripperStator", "wrist_color_optical_frame")
    assert wrist.T_parent_optical[:3, 3] == pytest.approx((0.03, 0, 0.06), abs=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_session_saved_on_windows_reads_the_same(manifest, encoding):
    expected = read_manifest(manifest)
    text = (
        manifest.read_text()
        .replace("images/side/", "images\\side\\")
        .replace("fx: 50.0", "fx: 5e1")
    )
    manifest.unlink()
    manifest.with_name("SESSION.YAML").write_bytes(text.replace("\n", "\r\n\r\n").encode(encoding))
    found, _ = open_session(manifest.parent)
    assert found.cameras["side"].intrinsics == expected.cameras["side"].intrinsics
    assert [each.positions for each in found.captures] == [
        each.positions for each in expected.captures
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\ncaptures:", "\ncaptrues:", "did you mean 'captures'"),
        ("version: 1\narm", "version: 2\narm", "has version 2"),
        ("{side: images", "{sied: images", "did you mean 'side'"),
        ("images/side/00.png", "images/side/99.png", "99.png: No such file"),
        ("hsv_max", "hsv_maxi", "did you mean 'hsv_max'"),
        ("link: link02", "link: link2", "did you mean 'link02'"),
        ("{joint: joint3}", "{joint: joint3, length: 0.17}", "far from the URDF's 0.35"),
        ("{joint: joint3}", "{joint: joint2}", "long moving link"),
        ("positions: {joint1", "positions: {elbow", "no position of 'joint1'"),
        ("positions: {joint1: 0.", "positions: {joint1: 45.", "give radians"),
        ("name: '01'", "name: '00'", "the same name"),
        ("name: '01'", "name: ../01", "will not do"),
        ("width: 64", "width: 640", "the image is 64x48"),
        ("[0.0, 0.0, 0.0, 1.0]", "[0.1, 0.0, 0.0, 1.0]", "not rigid"),
        ("z1_description/urdf/z1.urdf", "z1.urdf", "no such URDF"),
    ],
)
def test_a_mistake_in_a_session_is_named(manifest, old, new, message):
    text = manifest.read_text()
    assert old in text
    manifest.write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        gather(*open_session(manifest.parent), SolverSettings())


def test_a_session_past_the_limit_is_refused(manifest, monkeypatch):
    monkeypatch.setattr(manifest_module, "MAX_CAPTURES", 9)
    with pytest.raises(InputError, match="over the limit of 9 captures"):
        read_manifest(manifest)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "truncated or not XML"),
        (lambda text: text.replace('<child link="jib"/>', ""), "not a valid URDF"),
        (lambda text: text.replace("continuous", "floating"), "revolute, continuous or prismatic"),
        (lambda text: text.replace("<axis", '<mimic joint="lift"/><axis'), "unknown joint 'lift'"),
    ],
)
def test_a_bad_urdf_is_named(samples, tmp_path, change, message):
    (tmp_path / "bad.urdf").write_text(change((samples / "crane.urdf").read_text()))
    with pytest.raises(InputError, match=message):
        Arm(urdf=tmp_path / "bad.urdf")


def test_a_shipped_arm_is_known_by_its_urdf_and_any_other_ends_at_its_last_link(z1, crane):
    assert "segment" in Arm(urdf=z1.urdf.path).description.colors
    assert not Arm(urdf=XARM).description.home  # whose joints are named as a Lite 6's
    assert (crane.root_link, crane.tip.link, crane.chain_names[-1]) == ("floor", "ram", "reach")
    with pytest.raises(InputError, match="did you mean 'panda'"):
        load_arm_file("pandas")


def test_a_plain_folder_sorts_as_people_count_and_passes_over_stray_files(crane, tmp_path):
    (tmp_path / "K.txt").write_text("50 0 31.5\n0 50 23.5\n0 0 1\n")
    for number in (10, 2, 1):
        write_image(tmp_path / "mask" / f"{number}.png", np.zeros((48, 64), np.uint8))
        (tmp_path / "qpos").mkdir(exist_ok=True)
        (tmp_path / "qpos" / f"{number}.TXT").write_text(f"{number}e-1\n0\n0\n0\n", "utf-16")
    (tmp_path / "qpos" / "notes.txt").write_text("stray")
    (tmp_path / "mask" / "Thumbs.db").write_text("stray")
    session, _ = open_session(tmp_path, crane.urdf.path)
    assert [each.positions["slew"] for each in session.captures] == [0.1, 0.2, 1.0]


def test_tables_may_have_headings_and_decimal_commas(crane, tmp_path):
    (tmp_path / "joint_positions.csv").write_text(
        "Run 3\nslew;luff;fold;reach\n0,5;0;-1,25;0\n;;;\n"
    )
    (tmp_path / "camera_poses.csv").write_text("1,0,0,0.5, 0,1,0,0, 0,0,1,0, 0,0,0,1\r\n")
    session, _ = open_session(tmp_path, crane.urdf.path)
    assert list(session.captures[0].positions.values()) == [0.5, 0, -1.25, 0]
    assert session.captures[0].markers["camera"][0, 3] == -0.5
    for cell in ("n/a", "#N/A"):
        (tmp_path / "joint_positions.csv").write_text(f"{cell},0,0,0\n0,0,0,0\n")
        with pytest.raises(InputError, match="line 1: expected"):
            open_session(tmp_path, crane.urdf.path)


def test_an_empty_cell_does_not_shift_the_angles_after_it(tmp_path):
    # Six numbers would pass for the Z1 without its gripper.
    (tmp_path / "joint_positions.csv").write_text("0,1,-1,0,0,0,0\n,1,-1,0,0,0,0\n")
    (tmp_path / "camera_poses.csv").write_text("1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1\n" * 2)
    with pytest.raises(InputError, match="row 1 is shorter"):
        open_session(tmp_path, description=load_arm_file("z1"))


def test_the_manual_and_the_parameter_file_agree_with_the_code(checkout):
    assert (
        NodeSettings.markdown_table() in (checkout / "docs" / "arm-calibration/node.md").read_text()
    )
    given = read_document(checkout / "config" / "arm_calibration.yaml")["arm_calibration"]
    assert NodeSettings.from_mapping(given["ros__parameters"]) == NodeSettings()
