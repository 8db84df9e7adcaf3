"""An installed copy works far from the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


def install_and_use(source, folder):
    """Install lsccs alone, beside the libraries that this environment already has."""
    target = folder / "site"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", target, source], check=True)

    def python(*words):
        env = {**os.environ, "PYTHONPATH": str(target)}
        return subprocess.check_output([sys.executable, *words], cwd=folder, env=env, text=True)

    where = python("-c", "import dispatch, profiles, simulator as s; print(s.__file__)")
    assert where.startswith(str(target))
    assert (target / "bin" / "lsccs").exists() or os.name == "nt"
    done = python(
        "-m", "simulator", "run", "paper", "--set", "solver.mip_gap=0.01", "--out", "a", "--json"
    )
    assert json.loads(done)["totals"]["load_mwh"] == pytest.approx(13_879)  # the sum of day.csv
    python("-m", "simulator", "report", "a")
    assert (folder / "a" / "report.html").exists()


def test_a_wheel(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    install_and_use(next(tmp_path.glob("*.whl")), tmp_path)


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a clone")
def test_an_install_from_a_git_url(tmp_path):
    install_and_use(f"git+{ROOT.as_uri()}", tmp_path)
