"""Terrestrial radiation by emissivities (Iversen 1987, section 4.3.4), on six layers from the ground up."""

from itertools import combinations

import numpy as np

from msys._constants import GRAVITY, STEFAN_BOLTZMANN
from msys._variables import Array
from msys.isentropic._levels import EDGES, LEVELS, THICKNESS, exner

_EDGES = np.append(EDGES, 0.0)[:, None, None]
_CENTRES = np.concatenate([(EDGES[:1] + EDGES[1:2]) / 2, LEVELS[1:]])  # of the lower five
_SPACE = 140.0  # K, at p = 0
# Eq. 4.86: where each piece after the first begins, and the slopes and offsets of all
_BREAKS = (-4.0, -3.0, -1.5, -1.0, 0.0)
_SLOPES = np.array([0.024, 0.104, 0.121, 0.146, 0.161, 0.136])
_OFFSETS = np.array([0.120, 0.440, 0.491, 0.527, 0.542, 0.542])


def radiative_heating(temperature: Array, half: Array, vapour: Array, cover: Array, ground: Array) -> Array:
    """K/s on the five levels, from their temperatures and those of the half levels and the ground."""
    on_edges = STEFAN_BOLTZMANN * np.concatenate([temperature[:1], half]) ** 4
    share = (exner(_CENTRES[0]) - exner(EDGES[1])) / (exner(EDGES[0]) - exner(EDGES[1]))
    lowest = half[:1] + share * (temperature[:1] - half[:1])  # eq. 4.78
    in_layers = STEFAN_BOLTZMANN * np.concatenate([lowest, temperature[1:]]) ** 4
    in_layers = np.concatenate([in_layers, (on_edges[-1:] + STEFAN_BOLTZMANN * _SPACE**4) / 2])
    up, down = fluxes(in_layers, on_edges, STEFAN_BOLTZMANN * ground**4, vapour, cover)
    beside = np.concatenate([np.ones_like(cover[:1]), cover, np.zeros_like(cover[:1])])
    exposed = np.maximum(cover - np.minimum(beside[:-2], beside[2:]), 0.0)  # eq. 4.81
    return (exposed - 1) * GRAVITY / exner(_CENTRES) * np.diff(up - down, axis=0) / THICKNESS  # eq. 4.82


def fluxes(
    in_layers: Array, on_edges: Array, ground: Array, vapour: Array, cover: Array
) -> tuple[Array, Array]:
    """Up and down through the six lower edges, from black bodies' fluxes (eq. 4.79, with its errata)."""
    emissivity = _emissivities(vapour)
    cover = np.concatenate([cover, np.zeros_like(cover[:1])])
    up, down = np.zeros_like(on_edges), np.zeros_like(on_edges)
    for edge in range(6):
        for flux, layers in ((down, range(edge, 6)), (up, range(edge - 1, -1, -1))):
            clear = np.ones_like(ground)
            for layer in layers:
                near, far = (layer, layer + 1) if flux is down else (layer + 1, layer)
                gas = in_layers[layer] * (emissivity[edge, far] - emissivity[edge, near])
                cloud = on_edges[near] * (1 - emissivity[edge, near])
                flux[edge] += clear * (gas + cover[layer] * (cloud - gas))
                clear *= 1 - cover[layer]
        up[edge] += clear * ground * (1 - emissivity[edge, 0])
    return up, down


def vapour_emissivity(path: Array) -> Array:
    """From kg/m2 (eq. 4.86)."""
    logarithm = np.log10(np.maximum(0.1 * path, 1e-5))
    piece = np.searchsorted(_BREAKS, logarithm, side="right")
    return np.maximum(_SLOPES[piece] * logarithm + _OFFSETS[piece], 0.0)


def _emissivities(vapour: Array) -> Array:
    """Between any two of the seven edges (eqs. 4.83-4.93)."""
    paths = np.sqrt(_CENTRES / EDGES[0]) * vapour * THICKNESS / GRAVITY
    emissivity = np.zeros((7, 7, *vapour.shape[1:]))
    for lower, upper in combinations(range(7), 2):
        carbon_dioxide = 0.185 * (1 - np.exp(-0.392 * (0.415e-2 * (_EDGES[lower] - _EDGES[upper])) ** 0.4))
        water = vapour_emissivity(paths[lower:upper].sum(axis=0))
        emissivity[lower, upper] = emissivity[upper, lower] = water + carbon_dioxide
    return emissivity
