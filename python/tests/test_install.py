"""The ways to install, each into a new environment outside the checkout."""

import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

JOB = """
import numpy as np, bahash
x = np.random.default_rng(0).random((500, 8))
bahash.train(x, bits=16).save("model.bahash")
print(bahash.load("model.bahash").encode(x).shape, bahash.Index.build(x, ids=range(5, 505)).search(x[:1], k=1)[1])
"""


@pytest.mark.parametrize("source", ["archive", "editable", "git"])
def test_a_new_environment_gets_the_package_and_the_command(tmp_path, source):
    def run(*line):
        return subprocess.run(line, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout

    pip = sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"
    if source == "archive":
        run(sys.executable, "-m", "build", "--outdir", ".", ROOT / "python")  # makes the wheel from the archive
        wanted = list(tmp_path.glob("bahash-*-py3-none-*.whl"))
        if sys.platform == "linux":
            needed = re.search(rf"-manylinux_2_(\d+)_{platform.machine()}\.whl$", wanted[0].name)
            run(sys.executable, "-m", "zipfile", "--extract", wanted[0], "wheel")
            versions = re.findall(r"Name: GLIBC_2\.(\d+)", run("readelf", "--version-info", "wheel/bahash/libbahash.so"))
            assert int(needed[1]) == max(17, *map(int, versions))
    elif source == "editable":
        shutil.copytree(ROOT, tmp_path / "clone", ignore=shutil.ignore_patterns(".*", "testdata", "libbahash.*"))
        wanted = ["--editable", tmp_path / "clone" / "python"]
    elif (ROOT / ".git").exists():
        wanted = [f"git+{ROOT.as_uri()}#subdirectory=python"]
    else:
        pytest.skip("this is no git checkout")
    run(sys.executable, "-m", "venv", "--without-pip", "new")
    scripts = tmp_path / "new" / ("Scripts" if os.name == "nt" else "bin")
    run(*pip, "--python", scripts / "python", "install", "--no-compile", *wanted)
    assert run(scripts / "python", "-c", JOB) == "(500, 2) [[5]]\n"
    assert "16 (2 bytes a code)" in run(scripts / "bahash", "info", "model.bahash")


@pytest.mark.skipif(sys.platform != "linux", reason="musl is for Linux")
def test_musl_is_refused_by_name(monkeypatch):
    def confstr(name):
        raise OSError(22, "Invalid argument")  # as musl answers

    spec = importlib.util.spec_from_file_location("hatch_build", ROOT / "python" / "hatch_build.py")
    hook = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(hook)
    hook.check_tools()
    monkeypatch.setattr(os, "confstr", confstr)
    with pytest.raises(RuntimeError, match="musl"):
        hook.check_tools()
