"""A rotor of lines that makes more power than any real one can says so."""

import pytest

from windfarm_cfd import run


@pytest.mark.parametrize(("chord_factor", "is_beyond"), [(0.5, False), (4.0, True)])
def test_power_beyond_the_betz_limit_is_flagged(small_case, small_lines, chord_factor, is_beyond):
    changes = {**small_lines, "turbines.chord_factor": chord_factor}
    result = run(small_case(changes, dimension=3, hubs=((0, 5),)))
    assert (result.power_kw > 16 / 27 * 0.5e-3 * 1.225 * 7854 * 8**3) == is_beyond
    assert any("(Betz)" in text for text in result.warnings) == is_beyond
