"""Ships a few things from outside the package's folder. The rest is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithDemos(build_py):
    def run(self):
        if self.editable_mode:  # Then they are found in the checkout.
            super().run()
            return
        package = Path(self.build_lib, "windfarm_cfd")
        if package.exists():  # Else files that were deleted since the last build would ship.
            shutil.rmtree(package)
        super().run()
        litter = shutil.ignore_patterns("output", "__pycache__", ".*")
        shutil.copytree("demos", package / "demos", ignore=litter)
        (package / "bin").mkdir()
        for name in ("constraints.txt", "debian-packages.txt"):
            shutil.copy(f"bin/{name}", package / "bin")


setup(cmdclass={"build_py": BuildWithDemos})
