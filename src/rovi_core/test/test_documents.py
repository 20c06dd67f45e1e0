import codecs

import numpy as np
import pytest

from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.config.documents import as_array, as_mapping, as_number, read_document
from rovi_core.errors import InputError

SAVED_AS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf16_unmarked": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n\r\n").encode(),
}
TEXTS = {
    "a.YAML": "0123:\n  unit: 1e-3\n  name: Küche\n  count: 3\n",
    "a.JSON": '{\n"0123": {"unit": 1e-3, "name": "Küche", "count": 3}\n}\n',
}
TRIPLING = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 3}]\n" for n in range(20))
CHAINED = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(90))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_document_reads_the_same_however_it_was_saved(tmp_path, name, saved_as):
    (tmp_path / name).write_bytes(SAVED_AS[saved_as](TEXTS[name]))
    assert read_document(tmp_path / name) == {"0123": {"unit": 0.001, "name": "Küche", "count": 3}}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.yaml", b"", "empty"),
        ("a.yaml", b"a: 1\na: 2\n", "'a' stands twice"),
        ("a.json", b'{"a": 1, "a": 2}', "'a' stands twice"),
        ("a.yaml", b"a: 1\nb: [1, 2\n", "line 3"),
        ("a.json", b'{"a": [1, 2', "line 1"),
        ("a.yaml", "a: 1\nb: Küche\n".encode("cp1252"), "line 2 is not UTF-8"),
        ("a.yaml", b"a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a.yaml", b"a: &a [*a]", "alias inside"),
        ("a.yaml", TRIPLING.encode(), "aliases expanded"),
        ("a.yaml", CHAINED.encode(), "nested over"),
        ("a.yaml", b"[" * 900 + b"]" * 900, "nested over"),
        ("a.json", b"[" * 900 + b"]" * 900, "nested over"),
        ("a.json", b"[" * 100_000, "nested over"),
        ("a.yaml", b"a: 1\nlut: /data/run #2/lut.yaml\n", "line 2: .* cut at its '#'"),
        ("a.yaml", b"urdf: arm #2.urdf\n", "cut at its '#'"),
    ],
)
def test_a_bad_document_is_refused_with_its_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_document(tmp_path / name)


@pytest.mark.parametrize("optional", [None, ["name"]])
def test_a_misspelt_key_is_named_with_the_nearest_right_one(optional):
    with pytest.raises(InputError, match="'widht'; did you mean 'width'"):
        as_mapping({"widht": 1}, "file", ["width"], optional)


@pytest.mark.parametrize("value", [True, None, "1,5", "nan", [1]])
def test_what_is_not_a_number_is_refused(value):
    with pytest.raises(InputError, match="expected a number"):
        as_number(value, "file")


def test_an_array_may_be_flat_but_not_of_another_shape():
    assert as_array(list(range(6)), "file", (2, 3))[1, 0] == 3
    with pytest.raises(InputError, match="2x3"):
        as_array(np.zeros((3, 2)).tolist(), "file", (2, 3))


@pytest.mark.parametrize(
    ("name", "text", "size"),
    [
        ("k.txt", "5e2 0 320\n0 510 240\n0 0 1\n", (0, 0)),
        ("k.yaml", "camera_name: a\nfx: 500\nfy: 510\ncx: 320\ncy: 240\n", (0, 0)),
        (
            "k.yaml",
            "image_width: 640\nimage_height: 480\n"
            "camera_matrix: {rows: 3, cols: 3, data: [500, 0, 320, 0, 510, 240, 0, 0, 1]}\n",
            (640, 480),
        ),
    ],
)
def test_intrinsics_come_from_each_kind_of_file(tmp_path, name, text, size):
    (tmp_path / name).write_text(text)
    assert parse_intrinsics(str(tmp_path / name)) == Intrinsics(500, 510, 320, 240, *size)


@pytest.mark.parametrize("text", ["1,2,3", "0,500,320,240", "a,b,c,d", "missing.yaml"])
def test_bad_intrinsics_are_refused(text):
    with pytest.raises(InputError):
        parse_intrinsics(text)


def test_a_transposed_camera_matrix_is_refused(tmp_path):
    (tmp_path / "k.txt").write_text("500 0 0\n0 510 0\n320 240 1\n")
    with pytest.raises(InputError, match="transposed"):
        parse_intrinsics(str(tmp_path / "k.txt"))
