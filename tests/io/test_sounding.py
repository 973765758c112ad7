import numpy as np
import pytest

from msys import InputError, InputWarning
from msys.io._sounding import read_sounding

# The standard atmosphere, in a wind that backs from west to south
WYOMING = """<H2>00000 Nowhere Observations at 00Z 01 Jan 2020</H2>
<PRE>
-----------------------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT   THTA   THTE   THTV
    hPa     m      C      C      %    g/kg    deg   knot     K      K      K
-----------------------------------------------------------------------------
 1025.0    -97
 1000.0    111   14.3   10.0     75   7.76    270     10  287.4  309.4  288.8
  925.0    762   10.0
  850.0   1457    5.5    0.0     68   4.51    180     20  291.9  305.5  292.7
  800.0                                       180     20
</PRE><H3>Station information and sounding indices</H3><PRE>
                             Station number: 0
              1000 hPa to 500 hPa thickness: 5352.00
"""
CSV = "altitude (m),theta (K),q (g/kg),u (m/s),v (m/s)\n0,290.5,8,1,-2\n500,,6,2,-1\n1000,295.5,4,3,0\n"
WRF = "1000. 300. 14.\n 125. 300.5 14. -11.4 0.0E+00\n 375. 301. 1.0D+01 -10.2 1.\n"


def read(tmp_path, text):
    path = tmp_path / "sounding"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_sounding(path)


def test_wyoming(tmp_path):
    sounding = read(tmp_path, WYOMING)
    assert list(sounding.altitude) == [111, 762, 1457]
    assert sounding.pressure_at_base == pytest.approx(1e5)
    assert sounding.theta == pytest.approx([287.45, 289.53, 291.89], abs=0.01)
    # From the tabled saturation pressures 1228 and 611 Pa
    assert sounding.specific_humidity[[0, 2]] == pytest.approx([7.67e-3, 4.48e-3], rel=2e-3)
    weight = (762 - 111) / (1457 - 111)
    assert sounding.u_east == pytest.approx(5.1444 * np.array([1, 1 - weight, 0]), abs=1e-3)
    assert sounding.v_north == pytest.approx(10.2889 * np.array([0, weight, 1]), abs=1e-3)
    assert read(tmp_path, WYOMING.replace("SKNT", "SPED").replace("knot", " m/s")).u_east[0] == 10


def test_wyoming_csv(tmp_path):
    sounding = read(
        tmp_path,
        "time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,ice point temperature_C,"
        "relative humidity_%,wind direction_degree,wind speed_m/s\n"
        "2020-01-01 00:00:00,1.0,2.0,1000.0,111,10.0,4.0,50,90,3.0\n"
        "2020-01-01 00:05:00,1.0,2.0,850.0,1457,5.5,1.0,68,,0.0\n",
    )
    assert sounding.u_east == pytest.approx([-3, 0])
    assert sounding.specific_humidity[0] == pytest.approx(3.83e-3, rel=2e-3)


def test_input_sounding(tmp_path):
    sounding = read(tmp_path, WRF)
    assert list(sounding.altitude) == [0, 125, 375]
    assert list(sounding.theta) == [300, 300.5, 301]
    assert sounding.specific_humidity == pytest.approx([14 / 1014, 14 / 1014, 10 / 1010])
    assert list(sounding.u_east) == [-11.4, -11.4, -10.2]
    assert sounding.pressure_at_base == pytest.approx(1e5)


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.upper().encode("utf-16"),
        b"\xef\xbb\xbf" + CSV.replace("\n", "\r\n").encode(),
        ("Föhn, height and theta;;\n;;\n" + CSV.replace(",", ";").replace(".", ",")).encode("cp1252"),
        CSV.replace(",", "\t").replace(".5", ",5") + "\nSource: a textbook\n",
        CSV.replace("\n", ",\n").replace(",,", ",#N/A,"),
        CSV.replace(",,", ",-9999,").replace("-2", "\N{MINUS SIGN}2"),
        "# z[m] theta[K] q[g/kg] u[m/s] v[m/s]\n0 290.5 8 1 -2\n500 NaN 6 2 -1\n1000 295.5 4 3 0",
        "v,u,Z,theta,q\nm s-1,km/h,km,°C,kg kg⁻¹\n0,10.8,1,22.35,4e-3\n-1,7.2,.5,,6e-3\n-2,3.6,0,17.35,8e-3",
    ],
)
def test_saved_forms_give_the_clean_result(tmp_path, text):
    sounding = read(tmp_path, text)
    found = [sounding.altitude, sounding.theta, 1e3 * sounding.specific_humidity, sounding.u_east]
    assert np.array(found) == pytest.approx(
        np.array([[0, 500, 1000], [290.5, 293, 295.5], [8, 6, 4], [1, 2, 3]])
    )
    assert list(sounding.v_north) == [-2, -1, 0]
    assert sounding.pressure_at_base is None


def test_one_pressure_is_enough(tmp_path):
    sounding = read(tmp_path, "z (m),T (K),p (hPa)\n0,250,1000\n5000,250,\n")
    assert sounding.theta[1] == pytest.approx(250 * np.exp(9.81 * 5000 / (1005 * 250)))
    assert sounding.u_east is sounding.specific_humidity is None


def test_what_is_left_out_is_named(tmp_path):
    with pytest.warns(InputWarning, match="wind only from 0 to 500 m"):
        assert read(tmp_path, CSV.replace("3,0\n", ",\n")).altitude[-1] == 500
    with pytest.warns(InputWarning, match="passes over the columns 'moisture"):
        read(tmp_path, CSV.replace("q (", "moisture ("))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV.replace(" (K)", ""), ":1: .*'theta' no unit"),
        (CSV.replace("(m)", "(m agl)"), "unknown unit 'm agl'.*sea level"),
        (CSV.replace("g/kg", "kg/kg"), ":2: .*8 kg/kg as specific_humidity, outside"),
        (CSV.replace("theta", "T"), "temperature but no pressure"),
        (CSV.replace("v (m/s)", "note"), "wind only as u"),
        (CSV.replace("u (m/s)", "z (m)"), "two columns of altitude"),
        (CSV.replace("290.5", "290,5"), ":2: .*6 fields under 5"),
        (CSV.replace("295.5", "29S.5"), ":4: .*'29S.5' as theta"),
        (CSV.replace("\n500", "\n1500"), ":4: .*out of order"),
        (CSV.replace("1000", '"1,000"'), "decimals or thousands"),
        (CSV + "2000 m,300 K,1 g/kg,3,0", ":5: .*'2000 m' as altitude"),
        (CSV.replace("1000", "490"), ":4: .*out of order"),
        (CSV + CSV, "second sounding"),
        (CSV.split("\n", 1)[1], "no line that names"),
        (WYOMING.replace("    m ", "   ft "), "check the units of height and pressure"),
        (WRF.replace(" 1.\n", "\n"), ":3: .*4 values"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08", "not a text file"),
    ],
)
def test_doubtful_files_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("name", ["94975.2013070900.txt", "94610.2010032200.txt", "bna_day1.txt"])
def test_real_ascents_agree_with_the_columns_that_wyoming_derives(reference_data, name):
    path = reference_data / "soundings" / name
    rows = [line.split() for line in path.read_text().splitlines()]
    table = np.array([row for row in rows if len(row) == 11 and row[0][0].isdigit() and "." in row[0]], float)
    table = table[table[:, 1] < 12000]
    sounding = read_sounding(path)
    theta, humidity = (
        np.interp(table[:, 1], sounding.altitude, values)
        for values in (sounding.theta, sounding.specific_humidity)
    )
    assert theta == pytest.approx(table[:, 8], abs=0.2)
    assert 1e3 * humidity / (1 - humidity) == pytest.approx(table[:, 5], rel=0.01, abs=0.01)
