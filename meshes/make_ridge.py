"""Makes the terrain and the mesh in ridge/, or in the folder given as an argument."""

import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

from windfarm_cfd.case import load_case
from windfarm_cfd.engines.fem.mesh import build_domain, export_mesh
from windfarm_cfd.site import build_site

HERE = Path(__file__).resolve().parent


def elevation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """An invented ridge across the wind, in metres: gently curved, and higher to the north."""
    crest = 100 * np.sin(y / 400)
    return (45 + y / 40) * np.exp(-(((x - crest) / 250) ** 2))


def make(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    x, y = np.meshgrid(np.arange(-800, 1001, 100), np.arange(-700, 701, 100))
    nodes = np.column_stack([x.ravel(), y.ravel(), elevation(x, y).ravel()])
    terrain = folder / "terrain.txt"
    np.savetxt(terrain, np.vstack([[*x.shape, x.size], nodes]), fmt="%.2f")

    case = load_case(HERE / "ridge.yaml", {"domain.terrain_path": str(terrain)})
    site = build_site(case)
    export_mesh(case, site, build_domain(case, site, MPI.COMM_SELF), folder)


if __name__ == "__main__":
    make(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE / "ridge")
