"""Dry convective boundary layers under a weak and a strong inversion, against hour 4 of DALES 3.2."""

import matplotlib.pyplot as plt
import xarray as xr
from boundary_layers import les_profiles
from figures import Figure, reference_data, save_plot

STRONG = {
    "surface.heat_flux": 0.24,
    "atmosphere.theta_heights": (0.0, 890.0, 1010.0, 2010.0),
    "atmosphere.theta_values": (300.0, 300.0, 308.0, 311.0),
}


def measures(flux, variance, faces):
    return float(faces[flux.argmin()]), float(flux.min()), float(variance.max())


def check():
    figure, panels = plt.subplots(2, 3, figsize=(11, 8), sharey=True, layout="constrained")
    for axes, (name, heating, overrides) in zip(
        panels, [("weak", 0.06, {}), ("strong", 0.24, STRONG)], strict=True
    ):
        path = reference_data() / "dry_cbl" / f"cbl{name}_profiles.001.nc"
        dales = xr.load_dataset(path, decode_times=False).isel(time=3)
        ours = les_profiles(f"cbl_{name}", "convective_boundary_layer", overrides, hours=4)
        found = []
        for label, colour, z, theta, faces, flux, variance in (
            ("DALES", "0.4", dales.zt, dales.thl, dales.zm, dales.wtlt, dales.w2r),
            ("msys", "C3", ours.z, ours.theta, ours.z_face, ours.theta_flux, ours.w_variance),
        ):
            for axis, curve in zip(
                axes, [(theta, z), (flux / heating, faces), (variance, faces)], strict=True
            ):
                axis.plot(*curve, color=colour, label=label)
            found.append(measures(flux.values / heating, variance.values, faces.values))
        axes[0].set(
            xlabel="potential temperature (K)", ylabel=f"{name} inversion: height (m)", ylim=(0, 1600)
        )
        axes[1].set(xlabel="heat flux / surface flux")
        axes[2].set(xlabel="resolved variance of w (m²/s²)")
        axes[0].legend()
        (height, minimum, peak), (our_height, our_minimum, our_peak) = found
        yield Figure(
            f"{name}: height of the flux minimum (m)",
            our_height,
            f"{height:.0f}, DALES",
            0.9 * height,
            1.1 * height,
        )
        yield Figure(
            f"{name}: flux minimum / surface flux",
            our_minimum,
            f"{minimum:.3f}",
            minimum - 0.06,
            minimum + 0.06,
        )
        yield Figure(f"{name}: peak variance of w (m²/s²)", our_peak, f"{peak:.3f}", 0.8 * peak, 1.2 * peak)
    save_plot(figure, "dry_cbl")
