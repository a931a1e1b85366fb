"""Every example in the README, the manual and the docstrings runs.

The blocks of a page run in order, in one empty folder. A block whose first line is `# name.yaml`
or `# name.py` is written to that file. A `console` block is compared with the real output.
"""

import doctest
import importlib
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import yangbaxter as yb
import yangbaxter_plugins
from yangbaxter.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"# ([\w./-]+\.(?:yaml|py))\n")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_doctest(test):
    report = []
    failed = doctest.DocTestRunner(optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )[0]
    assert not failed, "".join(report)


def run_command(line):
    result = CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)
    return result.exit_code, result.output


def run_python(text, names, place):
    if ">>>" in text:
        test = doctest.DocTestParser().get_doctest(text, names, place, None, 0)
        run_doctest(test)
        return test.globs
    Path("example.py").write_text(text, encoding="utf-8")
    return runpy.run_path("example.py", names, "example")


def run_console(text):
    for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        if line.startswith("yangbaxter "):
            _, output = run_command(line)
            assert doctest.OutputChecker().check_output(expected, output, FLAGS), (
                f"{line}\n{output}"
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := FILE.match(text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")
            importlib.invalidate_caches()
        elif language == "python":
            names = run_python(text, names, page.name)
        elif language == "console":
            run_console(text)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("yangbaxter "):
                    status, output = run_command(line)
                    assert status == 0, f"{line}\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def modules_with_examples():
    for package in (yb, yangbaxter_plugins):
        folder = Path(package.__file__).parent
        for path in sorted(folder.rglob("*.py")):
            if ">>> " in path.read_text(encoding="utf-8"):
                parts = path.relative_to(folder.parent).with_suffix("").parts
                yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    for test in doctest.DocTestFinder().find(module, extraglobs={"yb": yb, "np": np}):
        run_doctest(test)
