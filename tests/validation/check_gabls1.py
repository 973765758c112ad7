"""GABLS1 as large-eddy simulation at 6.25 m, over the eight groups of Beare et al. (2006)."""

import matplotlib.pyplot as plt
from boundary_layers import draw_gabls1, gabls1_axes, les_profiles, stable_layer
from figures import Figure, save_plot


def check():
    figure, axes = gabls1_axes(plt)
    profiles = les_profiles("gabls1", "gabls1", {}, hours=9)
    draw_gabls1(axes, profiles, color="C3", lw=2, label="msys at 6.25 m")
    save_plot(figure, "gabls1")
    depth, u_star, _, jet, jet_height = stable_layer(profiles)
    yield Figure("depth (m)", depth, "159 to 196, eight LES", 150, 210)
    yield Figure("u* (m/s)", u_star, "0.26 to 0.31", 0.24, 0.32)
    yield Figure("speed of the jet (m/s)", jet, "9.4 to 9.7", 8.8, 10.2)
    yield Figure("height of the jet (m)", jet_height, "155 to 195", 130, 220)
