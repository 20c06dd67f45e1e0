import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["flor"], "did you mean 'floor'"),
        (["floor"], "required"),
        (["up", "tabeltop"], "did you mean 'tabletop'"),
        (["up", "camera", "sim"], "name:=value"),
    ],
)
def test_a_wrong_command_gets_one_line_and_exit_code_2(tmp_path, words, said):
    command = [sys.executable, "-m", "rovi_cli", *words]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert said in line
