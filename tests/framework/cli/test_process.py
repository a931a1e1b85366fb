"""What only a real process shows: its imports, its encodings and its pipes."""

import os
import subprocess
import sys

from model_files import written

PROGRAM = [sys.executable, "-m", "yangbaxter"]


def test_help_loads_none_of_the_numerical_stack():
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "spectrum", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "--certify" in result.stdout
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "flint", "networkx", "matplotlib", "yaml"}


def test_a_greek_label_prints_on_a_terminal_that_lacks_it(tmp_path):
    text = "sites: 2\nstates: [0, \u03b1]\nrules: {0 -> \u03b1: 1}\nboundary: closed"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = [*PROGRAM, "rules", written(tmp_path, text)]
    result = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert b"0 -> \\u03b1" in result.stdout


def test_a_closed_pipe_ends_the_program_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*PROGRAM, "list"], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")
