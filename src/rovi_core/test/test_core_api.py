import rovi_core


def test_each_exported_name_exists_and_is_in_the_manual(checkout):
    manual = (checkout / "docs/formats.md").read_text()
    for name in rovi_core.__all__:
        assert getattr(rovi_core, name) is not None
        assert f"`{name}" in manual
    assert not hasattr(rovi_core, "numbered_files")
