import numpy as np
import pytest

from windfarm_cfd.errors import InputError
from windfarm_cfd.site import build_site
from windfarm_cfd.site.grid.automatic import grid_lines


@pytest.fixture
def planned(small_case, k_epsilon, curve_disks):
    def plan(hubs, angle=0.0, changes=None):
        own = {**k_epsilon, "turbines": curve_disks, "domain": {"type": "auto"}}
        case = small_case(own | (changes or {}), hubs=hubs)
        return grid_lines(case, build_site(case), angle)

    return plan


def in_frame(lines, points):
    turned = (np.array(points) - lines.origin) @ [1, 1j] * np.exp(-1j * lines.angle)
    return turned.real, turned.imag


@pytest.mark.parametrize("seed", range(12))
def test_rotors_get_the_finest_cells_and_cells_grow_gently(planned, seed):
    random = np.random.default_rng(seed)
    places = random.choice(100, random.integers(1, 7), replace=False)
    hubs = 250 * np.column_stack(np.divmod(places, 10)) + random.uniform(-40, 40, (len(places), 2))
    hubs += (5e5, 6e6)
    lines = planned(hubs, random.uniform(-7, 7))
    for axis, positions in zip((lines.along, lines.across), in_frame(lines, hubs), strict=True):
        sizes, middles = np.diff(axis), (axis[1:] + axis[:-1]) / 2
        assert sizes[np.abs(middles[:, None] - positions).min(axis=1) < 110] == pytest.approx(25)
        assert (
            sizes[(positions.min() < middles) & (middles < positions.max())].max(initial=0) < 50.1
        )
        assert np.abs(np.diff(np.log(sizes))).max() < np.log(1.4)
        assert min(positions.min() - axis[0], axis[-1] - positions.max()) >= 1500
    assert np.column_stack(lines.to_site(*in_frame(lines, hubs))) == pytest.approx(hubs, abs=1e-6)


def test_a_row_costs_little_in_any_direction(planned):
    row = [(700 * place, 0) for place in range(8)]
    assert planned(row, np.pi / 2).vertices < 1.2 * planned(row).vertices


def test_the_fine_cells_cover_where_an_optimiser_may_go(planned):
    study = {
        "optimize": True,
        "control_types": ["layout"],
        "layout_bounds": [[-900, 400], [0, 700]],
    }
    lines = planned([(0, 100), (300, 400)], 1.0, {"optimization": study})
    corners = in_frame(lines, [(-900, 0), (400, 0), (400, 700), (-900, 700)])
    for axis, positions in zip((lines.along, lines.across), corners, strict=True):
        inside = axis[(positions.min() - 100 < axis) & (axis < positions.max() + 100)]
        assert np.diff(inside) == pytest.approx(25)


def test_wakes_are_resolved_as_far_as_the_probes(planned):
    lines = planned([(0, 0)], changes={"probes.points": [[1500, 0, 100]]})
    assert np.diff(lines.along[(lines.along > 0) & (lines.along < 1540)]).max() == pytest.approx(50)


def test_too_fine_a_mesh_is_refused_before_it_is_made(planned):
    with pytest.raises(InputError, match="cells_per_diameter.*the limit is"):
        planned([(0, 0), (9000, 9000)], changes={"domain.cells_per_diameter": 40})


def test_a_terrain_file_is_held_against_the_farms_surroundings(small_case, k_epsilon, tmp_path):
    def notices(side, gap=None):
        heights = np.zeros((21, 21))
        heights[gap or ()] = -9999 if gap else 0
        head = f"ncols 21\nnrows 21\nxllcenter {-side}\nyllcenter {-side}\ncellsize {side / 10}\n"
        np.savetxt(tmp_path / "z.asc", heights, header=head + "NODATA_value -9999", comments="")
        domain = {"type": "auto", "interpolated": True, "terrain_path": str(tmp_path / "z.asc")}
        return " ".join(build_site(small_case({**k_epsilon, "domain": domain})).notices)

    assert "keeps the elevation of that edge" in notices(300)
    assert "terrain" not in notices(9000, gap=(0, 0))
    with pytest.raises(InputError, match="has no data"):
        notices(9000, gap=(10, 10))
