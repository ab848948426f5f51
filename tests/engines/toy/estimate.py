from windfarm_cfd.engines.base import Estimate


def estimate(case, site):
    cells = int(100 * case.domain.cells_per_diameter**3)
    return Estimate(cells, 10**9, 6 * cells, 1e8, 30.0 * cells, 1.0, 88 * cells)
