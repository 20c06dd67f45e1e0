"""URDFs and joint positions as people's tools write them."""

import numpy as np
import pytest
import trimesh

from rovi_arm_calibration import Arm, open_session
from rovi_arm_calibration.files.tables import joint_positions, poses, read_table
from rovi_arm_calibration.model.meshes import millimetre_meshes, visible_shapes
from rovi_arm_calibration.planning.poses import Clearance
from rovi_arm_calibration.planning.timing import move_duration_s
from rovi_arm_calibration.settings import NodeSettings
from rovi_core.arm.urdf import UrdfFile
from rovi_core.errors import InputError
from rovi_core.readers.images import write_image

LIMIT = '<limit lower="-2" upper="2" effort="1" velocity="1"/>'


def joint(name, parent, child, xyz="0 0 0.3", kind="revolute", extra="", inside=""):
    return (
        f'<link name="{child}">{inside}</link><joint name="{name}" type="{kind}">'
        f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}"/>'
        f'<axis xyz="0 {int(parent != "base")} {int(parent == "base")}"/>{LIMIT}{extra}</joint>'
    )


def arm_of(folder, *more, inside="", shoulder="0 0 0.3", **options):
    links = [("pan", "base", "turret"), ("lift", "turret", "upper"), ("bend", "upper", "hand")]
    joints = [
        joint(*names, shoulder if names[0] == "lift" else "0 0 0.3", inside=inside)
        for names in links
    ]
    text = "".join(['<robot name="r"><link name="base"/>', *joints, *more, "</robot>"])
    (folder / "arm.urdf").write_text(text)
    return Arm(urdf=folder / "arm.urdf", **options)


@pytest.mark.parametrize(
    ("more", "tip"),
    [
        ([joint("gripper", "hand", "moving_part")], "hand"),
        ([joint("j4", "hand", "Moving_Jaw"), joint("f", "hand", "left_jaw", kind="fixed")], "hand"),
        ([joint("a", "hand", "left"), joint("b", "hand", "right")], "hand"),
        ([joint("wrist_roll", "hand", "Fixed_Jaw"), joint("Jaw", "Fixed_Jaw", "j")], "Fixed_Jaw"),
        (
            [
                joint("c", "hand", "camera_link", "0 0 0.9", "fixed"),
                joint("t", "hand", "tool0", "0 0 0.1", "fixed"),
            ],
            "tool0",
        ),
        ([joint("rod", "turret", "rod_link", extra='<mimic joint="lift"/>')], "hand"),
    ],
)
def test_the_tip_is_the_hand_and_never_one_jaw(tmp_path, more, tip):
    assert arm_of(tmp_path, *more).tip.link == tip


def test_a_tip_can_be_named(tmp_path):
    assert arm_of(tmp_path, tip="upper").chain_names == ["pan", "lift"]


def test_mimic_joints_follow_their_source_and_take_no_column(tmp_path):
    level = joint(
        "level", "hand", "plate", extra='<mimic joint="bend" multiplier="-1" offset="0.1"/>'
    )
    twice = joint("twice", "plate", "end", extra='<mimic joint="level" multiplier="2"/>')
    arm = arm_of(tmp_path, level, twice)
    (tmp_path / "q.csv").write_text("0.1,0.2,0.3\n")
    (positions,) = joint_positions(read_table(tmp_path / "q.csv"), arm)
    assert arm.driven == ["pan", "lift", "bend"]
    assert arm.row(positions, "") == pytest.approx([0.1, 0.2, 0.3, -0.2, -0.4])


def test_a_shoulder_a_little_to_the_side_is_still_held_as_the_gauge(tmp_path):
    assert arm_of(tmp_path, shoulder="0 0.01 0.2").lengths_along_first_axis() == [0, 1]
    assert arm_of(tmp_path, shoulder="0.3 0 0").lengths_along_first_axis() == [0]


def test_a_xacro_file_is_expanded_with_its_arguments_from_a_package_that_is_not_built(tmp_path):
    pytest.importorskip("xacro")
    package, robot = tmp_path / "my_arm", '<robot name="r" xmlns:xacro="http://ros.org/wiki/xacro">'
    (package / "urdf").mkdir(parents=True)
    parts = joint("pan", "base", "turret") + joint("lift", "turret", "arm", "0 0 ${2 * reach}")
    (package / "urdf" / "parts.xacro").write_text(
        f'{robot}<xacro:macro name="parts" params="reach">{parts}</xacro:macro></robot>'
    )
    (path := package / "urdf" / "arm.urdf.xacro").write_text(
        f'{robot}<xacro:include filename="$(find my_arm)/urdf/parts.xacro"/><link name="base"/>'
        '<xacro:parts reach="$(arg reach)"/></robot>'
    )
    assert Arm(urdf=f"{path} reach:=0.2").lengths[1] == pytest.approx(0.4)
    with pytest.raises(InputError, match=r"xacro failed.*reach"):
        Arm(urdf=path)


@pytest.mark.parametrize(
    ("unit_m", "scale", "refused"),
    [(1, 1, False), (0.001, 1, False), (0.001, 0.001, False), (0.0254, 1, True), (1, 0.001, True)],
)
def test_meshes_in_millimetres_are_scaled_and_other_units_are_named(
    tmp_path, unit_m, scale, refused
):
    trimesh.creation.box(np.array([0.05, 0.05, 0.3]) / unit_m).export(tmp_path / "link.stl")
    mesh = f'<mesh filename="link.stl" scale="{scale} {scale} {scale}"/>'
    arm = arm_of(tmp_path, inside=f"<visual><geometry>{mesh}</geometry></visual>")
    if refused:
        with pytest.raises(InputError, match="meshes are in the wrong unit"):
            visible_shapes(arm)
    else:
        assert np.ptp(visible_shapes(arm)[0].vertices[:, 2]) == pytest.approx(0.3)
        assert bool(millimetre_meshes(arm, "visual")) == (unit_m != scale)


def mesh_of_materials(folder, *parts):
    """An OBJ with a material for each part."""
    lines, first = ["mtllib parts.mtl"], 1
    for number, part in enumerate(parts):
        lines += [f"v {x} {y} {z}" for x, y, z in part.vertices] + [f"usemtl m{number}"]
        lines += [f"f {a} {b} {c}" for a, b, c in part.faces + first]
        first += len(part.vertices)
    (folder / "parts.obj").write_text("\n".join(lines) + "\n")
    (folder / "parts.mtl").write_text("".join(f"newmtl m{n}\nKd {n} 0 0\n" for n in range(3)))
    return '<geometry><mesh filename="parts.obj"/></geometry>'


def test_a_mesh_of_several_materials_keeps_the_shape_of_every_part(tmp_path):
    parts = [
        trimesh.creation.box((0.05, 0.05, 0.1)),
        trimesh.creation.icosphere(1, 0.04).apply_translation((0.1, 0, 0.1)),
        trimesh.creation.box((0.02, 0.1, 0.05)).apply_translation((0, 0, 0.2)),
    ]
    arm = arm_of(tmp_path, inside=f"<visual>{mesh_of_materials(tmp_path, *parts)}</visual>")
    shape, truth = visible_shapes(arm)[0], trimesh.util.concatenate(parts)
    found = trimesh.Trimesh(shape.vertices, shape.triangles)
    assert (found.area, found.volume) == pytest.approx((truth.area, truth.volume), rel=1e-4)


def test_the_second_material_of_a_collision_mesh_is_kept_clear_too(tmp_path):
    hub = trimesh.creation.box((0.04, 0.04, 0.04))
    far = trimesh.creation.box((0.1, 0.1, 0.1)).apply_translation((0, 0, 0.3))
    mesh = mesh_of_materials(tmp_path, hub, far)
    post = (
        '<link name="post"><collision><geometry><box size="0.1 0.1 0.1"/></geometry></collision>'
        '</link><joint name="post" type="fixed"><parent link="base"/><child link="post"/>'
        '<origin xyz="0.35 0 0.9"/></joint>'
    )
    inside = f"<visual>{mesh}</visual><collision>{mesh}</collision>"
    arm = arm_of(tmp_path, post, inside=inside)
    clearance = Clearance(arm)
    assert not clearance.obstacle(np.array([0, 0, -np.pi / 2]))
    assert clearance.obstacle(np.array([0, 0, np.pi / 2])) == "itself"


@pytest.mark.parametrize(
    "text",
    [
        "time,reach,fold,luff,slew\n17.5,0.04,0.3,0.2,0.1\n",
        ",slew,luff,fold,reach,note\n0,0.1,0.2,0.3,0.04,checked\n",
        "# fold slew luff reach\n0.3 0.1 0.2 0.04\n",
        "Run 3\nReach (mm);Fold (deg);Luff [rad];Slew\n40;17,18873;0,2;0,1\n",
        "/js/luff/position,/js/luff/velocity,fold_pos,slew,reach\n0.2,9,0.3,0.1,0.04\n",
        "stamp,q2,q1,q3,q4\n2026-01-01T10:00,0.2,0.1,0.3,0.04\n",
        "time,reach,fold,luff,slew\ns,cm,[deg],rad,-\n17.5,4,17.18873,0.2,0.1\n",
        "[0.1, 0.2, 0.3, 0.04]\n",
    ],
)
def test_columns_go_by_their_names(crane, tmp_path, text):
    (tmp_path / "q.csv").write_text(text)
    (found,) = joint_positions(read_table(tmp_path / "q.csv"), crane)
    assert found == pytest.approx({"slew": 0.1, "luff": 0.2, "fold": 0.3, "reach": 0.04})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slew,luff,flod,reach\n0,0,0,0\n", "no column is named fold"),
        ("boom,elbow,pan,ram\n0,0,0,0\n", "alphabetical order"),
        ("slew,luff,fold,reach\n0,,0,0\n0,0,0,0\n", "line 2"),
        ("0 0 0 0\n#N/A 0 0 0\n0 0 0 0\n", "line 2"),
        ("0,0,0\n", "has 3 numbers a pose"),
    ],
)
def test_columns_that_cannot_be_told_apart_are_refused(crane, tmp_path, text, message):
    (tmp_path / "q.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        joint_positions(read_table(tmp_path / "q.csv"), crane)


def test_poses_may_be_named_positions_and_quaternions(tmp_path):
    (tmp_path / "p.csv").write_text("qw,qx,qy,qz,x (mm),y (mm),z (mm)\n0,0,0,1,500,0,0\n")
    (pose,) = poses(read_table(tmp_path / "p.csv"))
    assert pose[0] == pytest.approx([-1, 0, 0, 0.5])


@pytest.mark.parametrize("one_file", [False, True])
def test_angles_in_npy_files_go_with_the_images_of_their_numbers(crane, tmp_path, one_file):
    (tmp_path / "K.txt").write_text("50 0 31.5\n0 50 23.5\n0 0 1\n")
    rows = {number: np.array([number / 10, 0, 0, 0]) for number in (1, 2, 10)}
    for number, row in rows.items():
        write_image(tmp_path / "color" / f"image_{number:03}.png", np.full((48, 64), number, "u1"))
        write_image(tmp_path / "depth" / f"depth_{number}.png", np.full((48, 64), 900, "u2"))
        if not one_file:
            (tmp_path / "qpos").mkdir(exist_ok=True)
            np.save(tmp_path / "qpos" / f"joint_states_{number}.npy", row)
    if one_file:
        np.save(tmp_path / "qpos.npy", list(rows.values()))
    captures = open_session(tmp_path, crane.urdf.path)[0].captures
    found = [(c.positions["slew"], c.images["camera"][0, 0, 0]) for c in captures]
    assert found == [(0.1, 1), (0.2, 2), (1.0, 10)]
    assert captures[0].depths["camera"][0, 0] == pytest.approx(0.9)


def test_a_move_keeps_within_the_urdfs_speed_limits_and_a_slide_goes_in_metres(crane):
    rest, fast = np.zeros(4), NodeSettings(joint_speed=2.0)
    # A cubic from rest to rest peaks at 1.5 times its mean speed, and luff may do 1 rad/s.
    assert 0.85 < 1.5 / move_duration_s(crane, rest, np.array([0, 1.0, 0, 0]), fast) <= 1
    assert move_duration_s(crane, rest, np.array([3.0, 0, 0, 0]), fast) == 1.5
    assert move_duration_s(crane, rest, np.array([0, 0, 0, 0.1]), fast) == pytest.approx(2.0)


def test_a_xacro_file_that_never_ends_is_refused(tmp_path):
    pytest.importorskip("xacro")
    calls = '<xacro:if value="${n > 0}">' + '<xacro:twice n="${n - 1}"/>' * 2 + "</xacro:if>"
    (path := tmp_path / "arm.xacro").write_text(
        '<robot name="r" xmlns:xacro="http://ros.org/wiki/xacro">'
        f'<xacro:macro name="twice" params="n">{calls}</xacro:macro><xacro:twice n="40"/></robot>'
    )
    with pytest.raises(InputError, match="macro calls"):
        UrdfFile(path)
