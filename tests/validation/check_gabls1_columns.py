"""GABLS1 as a column, with every closure that is not for large eddies. The ranges only ask for a stable
boundary layer of the right kind, since closures differ more than the large-eddy simulations do."""

import matplotlib.pyplot as plt
from boundary_layers import COLUMN, RANS, draw_gabls1, gabls1_axes, last_profiles, stable_layer
from figures import Figure, save_plot


def check():
    figure, axes = gabls1_axes(plt)
    for closure in RANS:
        profiles = last_profiles("gabls1", COLUMN | {"turbulence.closure": closure})
        if closure not in ("troen_mahrt", "luepkes_schluenzen"):  # these are mixing_length in stable air
            draw_gabls1(axes, profiles, label=closure)
        depth, u_star, heat_flux, jet, _ = stable_layer(profiles)
        yield Figure(f"{closure}: depth (m)", depth, "159 to 196, eight LES", 120, 280)
        yield Figure(f"{closure}: u* (m/s)", u_star, "0.26 to 0.31", 0.22, 0.36)
        yield Figure(f"{closure}: heat flux (K m/s)", heat_flux, "-0.013 to -0.011", -0.018, -0.007)
        yield Figure(f"{closure}: jet (m/s)", jet, "9.4 to 9.7", 8.8, 10.2)
    save_plot(figure, "gabls1_columns")
