"""Installing outside the checkout, in new environments with the newest versions allowed. It needs the package index."""

import os
import shutil
import subprocess
import sys

import pytest

from gibbous.workflow.workspace import Workspace
from support.commands import summary_of
from support.targets import ROOT

pytestmark = pytest.mark.validation


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_gibbous_gives_a_report(source, tmp_path):
    # pip alone may leave loopback.
    online = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    programs = tmp_path / "env/bin"
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([programs / "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT], check=True, env=online)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([programs / "pip", "install", "-q", "--no-compile", package], check=True, env=online)

    subprocess.run([programs / "gibbous", "init", "planets"], cwd=tmp_path, check=True)
    workspace = Workspace(tmp_path / "planets")
    subprocess.run([programs / "gibbous", "run", "kepler-7b-simulated"], cwd=workspace.root, check=True)
    shutil.rmtree(programs.parent)
    assert summary_of(workspace, "kepler-7b-simulated", "heng2021")["converged"]
    assert workspace.results("kepler-7b-simulated", "heng2021", "report.html").exists()
