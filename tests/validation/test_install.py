"""Installing outside the checkout, with the newest versions allowed. It needs the package index."""

import os
import shutil
import subprocess
import sys

import pytest

from gibbous.workflow.workspace import Workspace
from support.commands import summary_of
from support.targets import ROOT

pytestmark = pytest.mark.validation


def test_gibbous_from_a_wheel_and_from_git_gives_a_report(tmp_path):
    # pip alone may leave loopback.
    online = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    programs = tmp_path / "env/bin"

    def pip(*arguments):
        subprocess.run([programs / "pip", "-q", *arguments], check=True, env=online)

    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    pip("wheel", "--no-deps", "-w", tmp_path, ROOT)
    for name, package in {"wheel": next(tmp_path.glob("*.whl")), "git": f"git+{ROOT.as_uri()}"}.items():
        pip("install", "--no-compile", package)
        subprocess.run([programs / "gibbous", "init", name], cwd=tmp_path, check=True)
        workspace = Workspace(tmp_path / name)
        subprocess.run([programs / "gibbous", "run", "kepler-7b-simulated"], cwd=workspace.root, check=True)
        assert summary_of(workspace, "kepler-7b-simulated", "heng2021")["converged"]
        assert workspace.results("kepler-7b-simulated", "heng2021", "report.html").exists()
        pip("uninstall", "-y", "gibbous")
    shutil.rmtree(programs.parent)
