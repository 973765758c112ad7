"""The Exner function of dry air: temperature over potential temperature."""

from typing import TypeVar

from msys._constants import CP_DRY, R_DRY, REFERENCE_PRESSURE
from msys._variables import Array

KAPPA = R_DRY / CP_DRY

_Values = TypeVar("_Values", float, Array)


def exner_of(pressure: _Values) -> _Values:
    return (pressure / REFERENCE_PRESSURE) ** KAPPA


def pressure_of(exner: _Values) -> _Values:
    return REFERENCE_PRESSURE * exner ** (CP_DRY / R_DRY)


def exner_of_density(density: _Values, theta: _Values) -> _Values:
    return (density * R_DRY * theta / REFERENCE_PRESSURE) ** (R_DRY / (CP_DRY - R_DRY))
