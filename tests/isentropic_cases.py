"""Cases of the isentropic model whose answers are known."""

import numpy as np

import msys

DAY = 86400.0
RADIUS = 6370e3
HEIGHTS = np.array([110.0, 1400.0, 2900.0, 5400.0, 8900.0])  # m, of a mild and stable atmosphere
LATE = "1987-01-31"  # a start that leaves the first month few analyses to survey
PLAIN = {"surface_theta": (285, 295, 305), "diabatic_transport": False, "start": LATE}
NO_DRY_DEPOSITION = {"dry_velocity": 0, "dry_velocity_frozen": 0}


def calm(time, longitude, latitude):
    return HEIGHTS, 0.0, 0.0, 0.0


def cone(passes, days=12.0, turns=1.0, **keys):
    """The column of sulphate before and after solid rotation, and the exact one. The cone has a radius
    of 15 degrees and stands at 60 N."""

    def rotation(time, longitude, latitude):
        return HEIGHTS, 2 * np.pi / (days * DAY) * RADIUS * np.cos(np.radians(latitude)), 0.0, 0.0

    def shape(centre):
        north, east = np.radians(model.latitude), np.radians(model.longitude - centre)
        nearness = np.sin(north) * np.sin(np.pi / 3) + np.cos(north) * np.cos(np.pi / 3) * np.cos(east)
        return np.maximum(1 - np.degrees(np.arccos(np.minimum(nearness, 1))) / 15, 0)

    keys = PLAIN | NO_DRY_DEPOSITION | keys
    model = msys.Isentropic(weather=rotation, sources={}, corrective_passes=passes, **keys)
    model.set_concentration("sulphate", 1e-9)
    full = model.column("sulphate")
    model.set_concentration("sulphate", 1e-9 * shape(0.0))
    model.step(turns * days * DAY)
    return model, model.column("sulphate") / full, shape(360.0 * turns)


def chain_error(days=5, **keys):
    """The largest relative error of a calm column that starts with SO2 and has a source, against

        dq/dt = (1 - alpha - beta) I - (k + a) q,    ds/dt = beta I + k q - b s

    for the mixed layer, which takes 51/52 of the source, and without a and b for the air above.
    """
    k, velocities, rate, alpha, beta = 4e-6, np.array([0.008, 0.001]), 20.0, 0.15, 0.05
    model = msys.Isentropic(
        weather=calm,
        sources={"one": [(0.0, 90.0, rate)]},
        **PLAIN | {"nx1": 3, "nx2": 3, "oxidation_pole": k, "dry_velocity_frozen": velocities} | keys,
    )
    model.set_concentration("SO2", 1e-9)
    weather = {name: values[..., 1, 1] for name, values in model.meteorology().items()}
    depth, conductance = weather["mixing_height"], weather["transfer_coefficient"] * 1.0  # the least wind
    source, start = rate / model.cell_area[1, 1], model.column("SO2")[1, 1]
    a, b = velocities / (1 + velocities / conductance) / depth

    def exact(time, q0, emission, a, b):
        def grown(loss):
            return -np.expm1(-loss * time) / loss if loss else time

        steady = (1 - alpha - beta) * emission / (k + a)
        q = steady + (q0 - steady) * np.exp(-(k + a) * time)
        passing = k * (q0 - steady) * (np.exp(-(k + a) * time) - np.exp(-b * time)) / (b - k - a)
        return np.array([q, (beta * emission + k * steady) * grown(b) + passing])

    worst = 0.0
    for _ in range(2 * days):
        model.step(DAY / 2)
        low = exact(model.time, 1e-9 * depth, source * 51 / 52, a, b)
        whole = low + exact(model.time, start - 1e-9 * depth, source / 52, 0.0, 0.0)
        for name, mixed, column in zip(("SO2", "sulphate"), low, whole, strict=True):
            found = model.concentration(name, 40)[1, 1] * depth, model.column(name)[1, 1]
            worst = max(worst, abs(found[0] / mixed - 1), abs(found[1] / column - 1))
    return worst


def imbalance(model):
    """Summed here from the maps and the single terms, and not taken from the model's residual."""
    terms = model.budget()
    airborne = sum((model.column(name) * model.cell_area).sum() for name in ("SO2", "sulphate"))
    lost = sum(value for name, value in terms.items() if name.endswith(("deposition", "outflow")))
    return abs((airborne + lost - terms["created"]) / (terms["emitted"] + terms["added"]) - 1)
