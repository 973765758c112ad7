import pytest

HILL = """
&run duration = 100. /
&grid nx1 = 13, nx2 = 10, nx3 = 8, dx = 200., dz = 100., rotation = 20.,
      terrain_shape = 'gaussian_hill', terrain_height = 80., terrain_width = 500. /
&atmosphere ug = 6., vg = 2., spin_up = .false., diastrophism_steps = 3, perturbation = 0.1 /
&surface heat_flux = 0.05 /
&output
  interval = 60., profile_interval = 45., mean_interval = 45., sample_interval = 20.
  mean_variables = 'u', 'v', 'theta', 'k_scalar', 'friction_velocity'
  mast_names = 'top', 'Föhn', mast_x = 0., -1250., mast_y = 0., 330.
  mast_heights = 60., 200., mast_interval = 7.
/
"""


@pytest.fixture(scope="session")
def hill(tmp_path_factory):
    """A tiny case with open sides and every kind of output."""
    path = tmp_path_factory.mktemp("cases") / "hill.nml"
    path.write_text(HILL, encoding="utf-8")
    return path
