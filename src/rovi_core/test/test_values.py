import os
from dataclasses import dataclass

import pytest

from rovi_core.config.documents import parse_value, read_document
from rovi_core.config.settings import Settings, setting
from rovi_core.config.values import (
    as_array,
    as_bool,
    as_integer,
    as_text,
    refuse_misspelt,
    require_metres,
    require_radians,
)
from rovi_core.errors import InputError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-.2", -0.2),
        ("+.5", 0.5),
        ("[-.2, 1e-3, 3]", [-0.2, 0.001, 3]),
        ("true", True),
        ("'true'", "true"),
        ("0123", "0123"),
        ("/data/run #2/lut.yaml", "/data/run #2/lut.yaml"),
        ("#2", "#2"),
        ("/data/a: b", "/data/a: b"),
        ("*.png", "*.png"),
        ("1:30.5", "1:30.5"),
        ("-", "-"),
        ("id: 1", {"id": 1}),
        ("", ""),
    ],
)
def test_a_typed_value_means_what_it_says(text, value):
    assert parse_value(text, "x") == value
    assert type(parse_value(text, "x")) is type(value)


def test_a_typed_mapping_is_not_cut_at_a_hash():
    with pytest.raises(InputError, match="quotes"):
        parse_value("name: cup #2", "request")


def test_comments_and_modest_aliases_still_read(tmp_path):
    text = "a: &a [1] #note\nb: x.urdf # see docs/x.md\nc: cam #left\nd: [" + "*a, " * 200 + "]"
    (tmp_path / "a.yaml").write_text(text)
    expected = {"a": [1], "b": "x.urdf", "c": "cam", "d": [[1]] * 200}
    assert read_document(tmp_path / "a.yaml") == expected


def test_a_pipe_is_refused_without_waiting_for_its_writer(tmp_path):
    os.mkfifo(tmp_path / "a.yaml")
    with pytest.raises(InputError, match="pipe"):
        read_document(tmp_path / "a.yaml")


def test_what_is_plain_is_taken():
    assert [as_bool(each, "x") for each in ("true", "False", 1, "no")] == [True, False, True, False]
    assert as_integer("3.0", "x") == 3
    assert as_text(841612070, "x") == "841612070"


@pytest.mark.parametrize(
    ("read", "cause"),
    [
        (lambda: as_bool("ture", "x"), "true or false"),
        (lambda: as_bool(2, "x"), "true or false"),
        (lambda: as_integer(2.5, "x"), "whole"),
        (lambda: as_integer(-1, "x", 0), "0 or more"),
        (lambda: as_text(["a"], "x"), "expected text"),
        (lambda: as_text("eye", "x", ["eyes"]), "did you mean 'eyes'"),
        (lambda: as_array([1, True, 0], "x", (3,)), "numbers"),
        (lambda: require_metres(as_array([0, -300, 0], "x", (3,)), "x", 5), "millimetres"),
        (lambda: require_radians(90, "x"), "1.571"),
        (lambda: refuse_misspelt(["Depth-Unit"], "x", ["depth_unit"]), "mean 'depth_unit'"),
        (lambda: refuse_misspelt(["distorsion"], "x", ["distortion"]), "mean 'distortion'"),
    ],
)
def test_a_slip_is_named(read, cause):
    with pytest.raises(InputError, match=cause):
        read()


def test_a_users_own_key_is_no_slip():
    refuse_misspelt(["note", "pose", "poses"], "x", ["pose", "depth"])


def test_settings_take_quoted_values():
    @dataclass(frozen=True)
    class Some(Settings):
        on: bool = setting(False, "")
        size: float = setting(1.0, "")
        count: int = setting(1, "")

    assert Some(on="true", size="-.2", count=3.0) == Some(True, -0.2, 3)
    with pytest.raises(InputError, match="count"):
        Some(count=2.5)
