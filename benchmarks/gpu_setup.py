"""Installs what the GPU benchmark and tests need, and no more. Once all is there, pip does not use the network.

The CUDA version is the argument, or else that of an installed CuPy, or else the driver's. With no driver, as on a
login node, it is 12, which runs on every driver that 13 does.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

from blockshop.gpu import devices

NEEDED = ("matplotlib", "numba", "numpy", "nvidia-cuda-", "pytest")


def requirements(cuda: str | None) -> list[str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    extras, driver = project["optional-dependencies"], devices.driver()
    installed = next((major for major in (13, 12) if devices.version_of(f"cupy-cuda{major}x")), None)
    chosen = cuda or installed or (13 if driver and driver.version[0] >= 13 else 12)
    if f"cuda{chosen}" not in extras:
        sys.exit(f"CUDA must be 12 or 13, not {chosen}.")
    if installed and str(installed) != str(chosen):
        sys.exit(f"CuPy for CUDA {installed} is installed, and two would clash. Remove .venv to change to {chosen}.")
    general = [*project["dependencies"], *extras["dev"]]
    return [name for name in general if name.startswith(NEEDED)] + extras[f"cuda{chosen}"]


if __name__ == "__main__":
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    sys.exit(subprocess.call([*pip, *requirements(sys.argv[1] if sys.argv[1:] else None)]))
