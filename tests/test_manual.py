"""Runs every `python` and `sh` block of the manual, and checks its links.

The blocks of one page run in order, in one folder and one namespace. A block after the line
`<!-- slow -->` runs only with `-m slow`. One after `<!-- install -->` sets up or tests the project
itself, and `test_install.py` runs it in a clean copy.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from support.manual import PAGES, ROOT, blocks
from team_solvers.cli.main import main


def run_shell(script):
    """Runs plain `team-solvers` commands in this process, which saves a second for each."""
    lines = [line for line in script.replace("\\\n", " ").splitlines() if line.strip()]
    if all(
        re.fullmatch(r"""team-solvers ([\w\s=,./:+{}-]|'[^']*')+(#.*)?""", line) for line in lines
    ):
        for line in lines:
            assert main(shlex.split(line, comments=True)[1:]) == 0, line
    else:
        subprocess.run(["bash", "-euo", "pipefail", "-c", script], check=True)


def run_page(page, folder, monkeypatch, marks):
    (folder / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if block.mark in marks and block.language == "python":
            exec(compile("\n" * block.line + block.text, page, "exec"), namespace)
        elif block.mark in marks and block.language == "sh":
            run_shell(block.text)


def pages_with(mark):
    return [
        pytest.param(page, id=page.name)
        for page in PAGES
        if any(block.mark == mark and block.language in ("python", "sh") for block in blocks(page))
    ]


@pytest.mark.parametrize("page", pages_with(""))
def test_the_quick_blocks_run(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch, [""])


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with("slow"))
def test_the_slow_blocks_run(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch, ["", "slow"])


def test_no_block_escapes_under_another_name():
    for page in PAGES:
        for block in blocks(page):
            where = f"{page.name} line {block.line}"
            assert block.language in ("python", "sh", "text", "json", "mermaid"), where
            assert block.mark in ("", "slow", "install"), where


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = target.partition("#")
            path = page.parent / name if name else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                ]
                assert anchor in anchors, f"{page.name} links to {target}"
