import warnings
from math import exp, log10

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys
from msys.kernels import Mechanism

T, M = 280.0, 9e4 / (1.380649e-23 * 280) * 1e-6
AIR = {"temperature": T, "pressure": 9e4, "relative_humidity": 0.0, "zenith_angle": 60}
J_NO2 = 1.165e-2 * 0.5**0.244 * exp(-0.267 / 0.5)
HEAD = "#DEFVAR\nA = IGNORE; B = IGNORE;\n#EQUATIONS\n"
SAMPLE = """{ A header; with # and = in it
  over two lines }
#include atoms
#LANGUAGE Fortran90  // for KPP itself
#DEFVAR
 = IGNORE ;
NO = N + O; no2 = N + 2O; O3 = IGNORE;
D2 = 2 C + IGNORE;  { lumped }
#DEFFIX
M = IGNORE; CH4 = C + 4H;
#MONITOR O3; NO;
#INITVALUES CFACTOR = 1e10; CH4 = 4.5e3;
#INLINE C_INIT
  if (x) { y = 1; }
#ENDINLINE
#INLINE F90_RATES
  REAL(KIND=dp) FUNCTION own(a, t) RESULT(k)
    REAL(KIND=dp), INTENT(IN) :: a, t
    REAL(KIND=dp), PARAMETER :: b = 300._dp, c = 2
    k = a * &   ! goes on
      & (t / b)**c
  END FUNCTION own
#ENDINLINE
#INLINE F90_RCONST
  RO2 = C(ind_NO) + &
        C(ind_NO2)
  CALL mcm_constants(time, temp, M, N2, O2, RO2, H2O)
  unused = what(is, this)
#ENDINLINE
# EQUATIONS {a name}
<R1> NO2 + hv = NO + O3 : j(Pj_no2) ;
{ 2:J } NO+O3{+M}=NO2
        -.5D2 + 1.5E-1 D2 + 2D2 : own(2.D-14, TEMP);
<3> CH4 + M = 2*D2 + PROD : 1e-30_dp ;
<4> D2 = : 1e-15 * RO2 ;
"""


def read(folder, text, **keys):
    path = folder / "m.eqn"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return Mechanism(path, **keys)


def troe(low, high, f=0.6, width=1):
    return low / (1 + low / high) * f ** (1 / (1 + (log10(low / high) / width) ** 2))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_chemists_write_them(tmp_path, encoding):
    mechanism = read(tmp_path, SAMPLE.replace("\n", "\r\n").encode(encoding))
    assert mechanism.species == ("NO", "no2", "O3", "D2")
    assert mechanism.molar_masses == pytest.approx({"NO": 0.030006, "no2": 0.046005, "O3": 0.047997})
    expected = [J_NO2, 2e-14 * (T / 300) ** 2, 1e-30, 1e-15 * 3e-9 * M]
    np.testing.assert_allclose(mechanism.rate_coefficients({"NO": 1, "NO2": 2}, **AIR), expected)
    step = mechanism.react({"NO": 1e-3, "O3": 1}, 1e-3, **AIR | {"zenith_angle": 100})
    assert step["D2"] == pytest.approx(1.65 * step["no2"] + 1e-3 * 2e-30 * 4.5e13 * 1e9, rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("2**3**2 - -2**2 + 2**-1 + 1/4", 516.75),
        ("1.5d0 * (TEMP/300.)**(-2.6) + SQRT(TEMP) + (-TEMP)**2", 1.5 * (T / 300) ** -2.6 + T**0.5 + T**2),
        ("MAX(TEMP, 290, 3) + MIN(TEMP, 290) + ABS(200 - TEMP) + SIGN(3, 1 - TEMP)", 290 + T + 80 - 3),
        (
            "LOG10(M) + DLOG(TEMP) + SIN(zenith) + O2 / N2",
            log10(M) + np.log(T) + 0.75**0.5 + 0.20946 / 0.78084,
        ),
        ("ARR(2, 100, 3)", 2 * exp(-100 / T) * (T / 300) ** 3),
        ("ARR2(2, 100)", 2 * exp(100 / T)),
        ("ARR2(2, 100, TEMP)", 2 * exp(-100 / T)),
        ("THERMAL_T2(2, 100, TEMP)", 2 * T**2 * exp(-100 / T)),
        ("TROE(2e-31, 3, 5e-12, 1, TEMP, C_M)", troe(2e-31 * M * (300 / T) ** 3, 5e-12 * 300 / T)),
        ("TROEE(3, 90, 2e-31, 0, 5e-12, 0, TEMP, C_M)", 3 * exp(-90 / T) * troe(2e-31 * M, 5e-12)),
        ("FALL(2e-31, 50, 0, 5e-12, 0, 1, .4)", troe(2e-31 * M * exp(-50 / T), 5e-12 * T / 300, 0.4)),
        ("k3rd_iupac(cair, 2e-31, 0, 5e-12, 0, .4)", troe(2e-31 * M, 5e-12, 0.4, 0.75 - 1.27 * log10(0.4))),
        ("SUN**2", 0.25),
        ("J(4) + J(J_NO2) + J(no2)", 3 * J_NO2),
        ("PHOTO(2, 0, 0.4)", 2 * exp(-0.8)),
    ],
)
def test_rate_laws(tmp_path, rate, value):
    found = read(tmp_path, f"{HEAD}A = B : {rate};").rate_coefficients(**AIR)
    assert found[0] == pytest.approx(value, rel=1e-12, abs=0)


def test_the_mcm_keeps_its_coefficients_and_photolysis_in_a_module(tmp_path):
    (tmp_path / "constants_mcm.f90").write_text(
        "MODULE c\nINTEGER, PARAMETER :: J_X = 4\nCONTAINS\nSUBROUTINE d()\nK1 = 3 * TEMP\n"
        "J(J_X) = 2 * cos(zenith)**1.5\nEND SUBROUTINE\nEND MODULE"
    )
    text = f"#INLINE F90_RCONST_USE\nUSE constants_mcm\n#ENDINLINE\n{HEAD}A = B : K1; A + hv = B : J(J_X);"
    mechanism = read(tmp_path, text, photolysis_factor=0.5)
    found = mechanism.rate_coefficients(temperature=T, zenith_angle=[60, 120], attenuation=0.2)
    np.testing.assert_allclose(found, [[3 * T, 3 * T], [0.2 * 0.5**1.5, 0]])


def test_a_law_of_the_file_does_not_change_the_usual_laws_that_share_its_name(tmp_path):
    law = "#INLINE F90_RATES\nFUNCTION arr(a, b, c, t)\narr = a * exp(b / t)\nEND\n#ENDINLINE\n"
    rates = "A = B : ARR(2, 100, 0, TEMP); A = B : ARR_abc(2, 100, 0); A = B : TROE(2e-31, 3, 5e-12, 0);"
    expected = [2 * exp(100 / T), 2 * exp(-100 / T), troe(2e-31 * M * (300 / T) ** 3, 5e-12)]
    np.testing.assert_allclose(read(tmp_path, law + HEAD + rates).rate_coefficients(**AIR), expected)


def test_inline_blocks_take_effect_in_the_order_of_kpp(tmp_path):
    blocks = {"RCONST": "k = 3 * scale", "INIT": "scale = 2", "GLOBAL": "REAL :: k = 0, scale = 1"}
    text = "".join(f"#INLINE F90_{kind}\n{code}\n#ENDINLINE\n" for kind, code in blocks.items())
    assert read(tmp_path, f"{text}{HEAD}A = B : k;").rate_coefficients(**AIR) == [6]


def test_photolysis_that_is_written_out_stops_at_night(tmp_path):
    rates = "A + hv = B : EXP(-0.4 / COS(ZENITH)); A = B : EXP(-0.4 / COS(ZENITH)); A + hv = B : 2 - ZENITH;"
    found = read(tmp_path, HEAD + rates).rate_coefficients(zenith_angle=[60, 120])
    np.testing.assert_allclose(found, [[exp(-0.8), 0], [exp(-0.8), 0], [2 - np.pi / 3, 0]])


def test_aerosol_refuses_fixed_ammonia(tmp_path):
    text = f"#DEFFIX NH3 = IGNORE; {HEAD}A + NH3 = B : 1e-12;"
    with pytest.raises(msys.InputError, match="NH3, which the mechanism holds fixed"):
        read(tmp_path, text, fixed_species="NH3", fixed_ppb=5, aerosol=True)


def test_species_come_from_the_file_beside_or_a_named_one(tmp_path):
    (tmp_path / "m.spc").write_text("#DEFVAR A = IGNORE; #DEFFIX X = IGNORE;")
    (tmp_path / "other.spc").write_text("#DEFVAR X = IGNORE; A = IGNORE;")
    text = f"#EQUATIONS X = A : 0.5 + 0 * {M};"
    result = read(tmp_path, text, fixed_species="X", fixed_ppb=3).react({}, 4)
    assert result == {"A": pytest.approx(6)}
    assert read(tmp_path, text, mechanism_species_file=tmp_path / "other.spc").species == ("X", "A")
    with pytest.raises(msys.InputError, match=r"m\.eqn:1: the fixed species X has no value"):
        read(tmp_path, text)


def test_a_photolysis_file_adds_and_replaces_rates(tmp_path):
    table = tmp_path / "j.csv"
    table.write_text("Name;L;m;n\nNO2;0,5;1;0\nmine;2;0;0\n")
    mechanism = read(tmp_path, f"{HEAD}A = B : J(4); B = A : J(MINE);", photolysis_file=table)
    np.testing.assert_allclose(mechanism.rate_coefficients(**AIR), [0.25, 2])
    with pytest.warns(msys.InputWarning, match=r"j\.csv:3.*no reaction uses J\(MINE\)"):
        Mechanism("nox", photolysis_file=table)
    table.write_text("name,l,m,n\nNO2,0,5,1,0\n")
    with pytest.raises(msys.InputError, match=r"j\.csv:2"):
        Mechanism("nox", photolysis_file=table)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("A = C : 1;", "C is an unknown species"),
        ("A = B : 1\nB = A : 2;", "runs into the next"),
        ("A = B : 1", "does not end"),
        ("A -> B : 1;", "is no reaction"),
        ("A B = B : 1;", "cannot read"),
        ("A = 0,5 B : 1;", "cannot read"),
        ("0.5 A = B : 1;", "mass action"),
        ("A = B : ;", "the rate ends"),
        ("A = B : 1,5;", "has ','"),
        ("A = B : 2 TEMP;", "has 'TEMP'"),
        ("A = B : KMT99;", "KMT99 in the rate is unknown"),
        ("A = B : usr_law(1, TEMP);", "unsupported rate law"),
        ("A = B : TROE(1, 2);", "give 6 or 4"),
        ("A = B : J(99);", "unknown photolysis rate"),
        ("A = B : 1 / 0;", "divides by zero"),
        ("A = B : 1e999;", "overflows"),
        ("A = B : 200 - TEMP;", "negative"),
        ("A = B : 1 / SUN;", "by night"),
        ("A = B : __import__('os').getcwd();", "has '_'"),
        ("A = B : " + "(" * 5000 + "1" + ")" * 5000 + ";", "nested"),
        ("{1 A = B : 1;\n{2} B = A : 1;", "runs over a reaction"),
        ("{ A = B : 1;", "comment does not end"),
        ("#INCLUDE m.eqn", "includes itself"),
        ("#INCLUDE gone.eqn", "is no file"),
        ("#EQUATION", "did you mean #EQUATIONS"),
        ("#DEFVAR a = IGNORE;", "declared twice"),
        ("#DEFVAR C = IGNORE D = IGNORE;", "is no species"),
        ("#MONITOR A; A = B : 1;", "stands in no section"),
        ("A = B : k;\n#INLINE F90_RCONST\nk = 1\nIF (TEMP > 3) k = 2\n#ENDINLINE", r"branch.*m\.eqn:8"),
        ("A = B : k;\n#INLINE F90_RCONST\nk = 1\nDO i = 1, 3\nk = k + 1\nENDDO\n#ENDINLINE", "loop"),
        ("A = B : k(1);\n#INLINE F90_RCONST\nk(1) = 1\nIF (TEMP > 3) k(1) = 2\n#ENDINLINE", "branch"),
        ("A = B : k(1);\n#INLINE F90_RCONST\nk(1) = 1\nCALL scale(k)\n#ENDINLINE", "call"),
        ("A = B : J(1);\n#INLINE F90_RCONST\nJ(1) = 1\nJ = J / 2\n#ENDINLINE", "whole array"),
        ("A = B : J(4);\n#INLINE F90_RCONST\nJ(:) = 1e-3\n#ENDINLINE", "whole array"),
        ("A = B : f(1);\n#INLINE F90_RATES\nFUNCTION f(x)\nf = f(x) + f(x)\nEND\n#ENDINLINE", "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_name_the_file_and_the_line(tmp_path, line, words):
    with pytest.raises(msys.InputError, match=rf"m\.eqn:5: .*{words}"):
        read(tmp_path, f"{HEAD}A = B : 1;\n{line}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#CHECK N; #DEFVAR NO = N + O;\n#EQUATIONS NO = 2NO : 1;", "turns 1 N into 2"),
        ("#DEFVAR A = IGNORE;\n#EQUATIONS A = : ARR2(3.5e14, -10897, TEMP);", "sign of its exponent"),
        ("#INLINE F90_RCONST\nTEMP = 270\n#ENDINLINE " + HEAD + "A = B : TEMP;", "TEMP is not used"),
        ("#DEFVAR A = IGNORE;\n#INITVALUES A = 1; #EQUATIONS A = : 1;", "not used"),
    ],
)
def test_doubtful_files_warn(tmp_path, text, words):
    with pytest.warns(msys.InputWarning, match=rf"m\.eqn:2: .*{words}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "keys",
    [
        {"zenith_angle": 30},
        {"qssa_step": 1},
        {"solver": "qssa", "relative_tolerance": 1e-4},
        {"fixed_species": "CH4", "fixed_ppb": 1800},
        {"mechanism": None, "solver": "qssa"},
    ],
)
def test_a_key_without_effect_is_refused(keys):
    with pytest.raises(msys.InputError, match=list(keys)[-1] if len(keys) == 1 else "kinetics"):
        msys.Chemistry(**{"mechanism": "pollu"} | keys)


PIECES = st.sampled_from(
    [*"{};:=+-*/()<>#&!,.\n 0é", "**", "1e308", "#INLINE F90_RATES", "hv", "J(", "M", ""]
)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, len(SAMPLE)), st.integers(0, 6), PIECES), min_size=1, max_size=3))
def test_a_damaged_file_runs_or_is_refused_with_its_place(tmp_path, edits):
    text = SAMPLE
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    try:
        with warnings.catch_warnings(action="ignore", category=msys.InputWarning):
            result = read(tmp_path, text).react({}, 1, zenith_angle=30)
    except msys.InputError as error:
        assert all("m.eqn" in fault.place for fault in error.faults)
    except msys.NumericalError as error:
        assert "cell" in str(error)
    else:
        assert all(0 <= value < np.inf for value in result.values())
