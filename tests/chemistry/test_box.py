import numpy as np
import pytest
import xarray
from radau_reference import pollu

import msys
from msys.cli import main

STREET = {"mechanism": "nox", "background_species": ("NO2", "O3"), "background_ppb": (20, 30)}
CASE = """&run model = 'box', start = '2020-06-21T03:00', duration = 1200 /
&box ventilation = 1e-4 /
&kinetics mechanism = 'nox' /
&chemistry background_species = 'NO2', 'O3', background_ppb = 20, 30 /
&emissions area_species = 'NO', area_rate = 1e-9 /
"""


def test_a_box_steps_by_itself():
    start, published = pollu()
    box = msys.Chemistry(
        mechanism="pollu", background_species=list(start), background_ppb=list(start.values())
    )
    box.step(1800)
    box.step(1800)
    assert box.atmosphere.time == 3600
    assert {name: box.ppb(name).item() for name in published} == pytest.approx(published, rel=2e-3)


def test_the_sun_moves_within_a_long_step():
    boxes = [msys.Chemistry(**STREET, start="2020-03-20T06:00", latitude=0, longitude=0) for _ in range(2)]
    boxes[0].step(1800)
    msys.Simulation(boxes[1], duration=1800, dt=5).run()
    assert boxes[0].ppb("NO").item() == pytest.approx(boxes[1].ppb("NO").item(), rel=1e-3)
    assert 0.1 < boxes[0].ppb("NO").item() < 2  # the sun is 5.6 degrees up


def test_emission_deposition_and_ventilation_reach_their_balance():
    box = msys.Chemistry(
        inert_species="SO2", background_species="SO2", background_ppb=2, mixing_height=50, ventilation=0.004,
        area_species="SO2", area_rate=1e-9, velocity_species="SO2", deposition_velocity=0.05,
    )  # fmt: skip
    box.step(3000)
    moles = 101325 / (8.314462 * 298.15) * 50
    assert box.ppb("SO2").item() == pytest.approx((2 * 0.004 + 1 / 0.064058 / moles) / 0.005, rel=1e-3)
    budget = box.budget("SO2")
    assert budget.emitted - budget.dry - budget.sides == pytest.approx(budget.stored, rel=1e-11)


def test_a_namelist_box_resumes_exactly_and_is_drawn(tmp_path):
    (case := tmp_path / "box.nml").write_text(CASE)
    whole = msys.Simulation.from_namelist(case)
    whole.run()
    msys.Simulation.from_namelist(case, {"run.duration": 700}, output=tmp_path / "out").run()
    msys.Simulation.from_namelist(case, output=tmp_path / "out", resume=True).run()
    with xarray.open_dataset(tmp_path / "out" / "output.nc") as records:
        assert records.NO.dims == ("time",)
        assert records.NO[-1] == whole.chemistry.ppb("NO").item() > 0
        assert records.O3_budget_lost[-1] == whole.chemistry.budget("O3").lost
    alone = msys.Chemistry.from_namelist(None, case)
    alone.step(1200)
    np.testing.assert_allclose(alone.ppb("NO"), whole.chemistry.ppb("NO"), rtol=1e-9)
    assert main(["plot", str(tmp_path / "out"), "-o", str(tmp_path / "box.svg")]) == 0
    assert "Nitrogen oxides" in (tmp_path / "box.svg").read_text()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"washout": "emep"}, "no rain"),
        ({"dry_deposition": "wesely"}, "no surface layer"),
        ({"cloud_attenuation": True}, "no clouds"),
        ({"temprature": 280}, "did you mean temperature"),
        ({"relative_humidity": 60}, "give 0 to 1"),
    ],
)
def test_what_a_box_cannot_do_is_refused(keys, words):
    with pytest.raises(msys.InputError, match=words):
        msys.Chemistry(**STREET, **keys)


def test_a_grid_in_place_of_the_atmosphere_is_refused():
    with pytest.raises(msys.InputError, match=r"atmosphere: is <Grid.*give an Atmosphere"):
        msys.Chemistry(msys.Grid())
