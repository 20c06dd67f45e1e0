from rovi_core.config.packages import package_near


def test_a_cloned_package_is_found_by_its_manifest_and_not_by_its_folder(tmp_path):
    for folder, name in (("Maker/Arm", "arm_description"), ("Maker/Hand", "hand_description")):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "package.xml").write_text(f"<package><name>{name}</name></package>")
    file = tmp_path / "Maker/Arm/urdf/arm.xacro"
    assert package_near("arm_description", file) == tmp_path / "Maker/Arm"
    assert package_near("hand_description", file) == tmp_path / "Maker/Hand"
    assert package_near("Arm", file) is None
