import subprocess
import sys

import pytest

from rovi_cli.main import VERBS, main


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


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_gives_its_help(verb, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([verb, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: rovi {verb}")
