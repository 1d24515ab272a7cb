"""A wheel, a git URL and the README's own commands each give a working install.

These tests download the dependencies. A Python that is not on the PATH as `python3.N` is skipped.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support.manual import ROOT, blocks

pytestmark = pytest.mark.slow
NOBODY = 65534
MAIN_JOBS = {
    "kuhn_poker(players=3)": -1 / 24,
    "python_team_kuhn(players=3,ranks=8,bets=3)": 0.0071697,
}


def run(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, **options)
    print(done.stdout)  # pytest shows it if the test fails.
    done.check_returncode()
    return done.stdout


@pytest.fixture
def folder():
    """Unlike `tmp_path`, another user can enter it."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


@pytest.fixture
def checkout(folder):
    run("git", "clone", "--quiet", ROOT, folder / "checkout")
    return folder / "checkout"


def install(python, source, folder):
    run(python, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/python", "-m", "pip", "install", "--quiet", source)
    return folder / "venv/bin/team-solvers"


def check_main_jobs(command, **options):
    for game, value in MAIN_JOBS.items():
        output = run(command, "solve", f"--game={game}", "--team=0,1", "--json", cwd="/", **options)
        assert json.loads(output)["status"] == "optimal"
        assert json.loads(output)["value"] == pytest.approx(value, abs=2e-6)


def working_python(candidates, **options):
    for python in filter(None, candidates):
        try:
            run(python, "-c", "import ensurepip", cwd="/", **options)
        except (OSError, subprocess.CalledProcessError):
            continue
        return python
    return pytest.skip(f"none of {candidates} runs here")


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_a_wheel_runs_outside_the_checkout(folder, checkout, version):
    python = working_python([shutil.which(f"python{version}")])
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, checkout)
    shutil.rmtree(checkout)
    command = install(python, next(folder.glob("*.whl")), folder)
    check_main_jobs(command)
    assert "3K8b3{3}" in run(command, "benchmark", "--suite=exact", "--list", cwd=folder)
    assert not list(folder.glob("venv/lib/*/site-packages/games"))


def test_a_git_url_runs_with_a_read_only_install_and_home(folder, checkout):
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    python = working_python([sys.executable, "/usr/bin/python3"], **user)
    command = install(python, f"git+{checkout.as_uri()}", folder)
    for name, mode in (("home", 0o555), ("tmp", 0o777)):
        (folder / name).mkdir()
        (folder / name).chmod(mode)
    run("chmod", "-R", "a-w", folder / "venv")
    check_main_jobs(command, env={"HOME": folder / "home", "TMPDIR": folder / "tmp"}, **user)
    assert list(folder.glob("tmp/**/*.nbi")), "the kernels were not cached for the next run"


def test_the_readmes_commands_install_solve_and_test(checkout):
    script = [block.text for block in blocks(ROOT / "README.md") if block.mark == "install"]
    assert script
    assert " passed" in run("bash", "-eo", "pipefail", "-c", "".join(script), cwd=checkout)
