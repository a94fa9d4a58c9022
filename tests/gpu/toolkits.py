"""The oldest CUDA packages that the extras allow, alone and under the newest NVVM, as PyTorch leaves them.

Run as a program, it installs each set into an environment of its own, which borrows all else from the present one.
It also installs the packages of a bare node, where there is a Python 3.12.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

FOLDER = Path(sys.prefix, "toolkits")
_OLDEST = ["numba-cuda==0.30.4", "cuda-core==0.5.1", "cuda-pathfinder==1.4.0"]
_OLDEST_12 = [*_OLDEST, "cuda-bindings==12.9.3", "nvidia-nvjitlink-cu12==12.3.52"]
_OLDEST_13 = [*_OLDEST, "cuda-bindings==13.0.2", "nvidia-nvjitlink==13.0.39"]
TOOLKITS = {
    "oldest-12": [*_OLDEST_12, "cuda-toolkit[cccl,cudart,nvcc,nvrtc]==12.0.0"],
    "mixed-12": [*_OLDEST_12, "cuda-toolkit[cccl,cudart,nvcc,nvrtc]==12.*"],
    "oldest-13": [*_OLDEST_13, "cuda-toolkit[cccl,cudart,nvrtc,nvvm]==13.0.0"],
    "mixed-13": [*_OLDEST_13, "cuda-toolkit[cccl,cudart,nvrtc,nvvm]==13.*"],
}
BARE_NODE = "bare-node"
_OF_THE_NODE = [
    *("numpy==2.5.*", "numba==0.68.*", "numba-cuda==0.30.*", "cupy-cuda13x==14.2.*"),
    *("cuda-bindings==13.*", "cuda-core", "nvidia-nvjitlink==13.0.*", "nvidia-cuda-nvrtc==13.0.*"),
    *("pandas", "scipy", "matplotlib", "pytest"),
]


def python_of(name):
    return FOLDER / name / "bin/python"


def install(name):
    venv.create(FOLDER / name, clear=True, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", python_of(name), "install", "--quiet"]
    whole = [package for package in TOOLKITS[name] if package.startswith("cuda-toolkit")]
    subprocess.run([*pip, *whole], check=True)
    subprocess.run([*pip, "--no-deps", *TOOLKITS[name]], check=True)
    (packages,) = (FOLDER / name).glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))


def install_bare_node():
    with_pyenv = os.environ | {"PYENV_VERSION": "3.12"}  # whose python3.12 runs only where that version is chosen
    command = ["python3.12", "-m", "venv", "--clear", "--without-pip", FOLDER / BARE_NODE]
    subprocess.run(command, env=with_pyenv, check=True)
    pip = [sys.executable, "-m", "pip", "--python", python_of(BARE_NODE), "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, *_OF_THE_NODE], check=True)


if __name__ == "__main__":
    if shutil.which("python3.12"):
        install_bare_node()
    for name in TOOLKITS:
        install(name)
