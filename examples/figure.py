"""From archives to a figure for a paper: the satellite's longitude with its error, its latitude,
and the residuals of the fit.

    python3 figure.py network.ini out figure.pdf
"""
import sys

import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import geotdoa


def draw(results: geotdoa.Results, path: str) -> None:
    residuals = results.residuals.query("used == 1")
    orbit = results.orbit(pd.date_range(residuals.time.min(), residuals.time.max(), periods=300))
    states = orbit.states
    across_m = np.hypot(states.x_m, states.y_m)
    # How the longitude changes with x and y gives its error from their covariance.
    slope = np.column_stack([-states.y_m / across_m**2, states.x_m / across_m**2])
    sigma_deg = np.degrees(np.einsum("ni,nij,nj->n", slope, orbit.covariance[:, :2, :2], slope)**.5)
    longitude_deg = np.degrees(np.arctan2(states.y_m, states.x_m))

    plt.rcParams.update({"font.size": 8, "pdf.fonttype": 42, "axes.formatter.useoffset": False})
    figure, (east, north, misfit) = plt.subplots(3, sharex=True, figsize=(3.5, 5),
                                                 layout="constrained")
    east.fill_between(states.time, longitude_deg - 3 * sigma_deg, longitude_deg + 3 * sigma_deg,
                      color="0.8", label="3σ")
    east.plot(states.time, longitude_deg, "k", linewidth=0.8)
    for time in results.manoeuvres.time:
        east.axvline(time, color="k", linestyle=":", linewidth=0.8)
    east.set_ylabel("Longitude (°E)")
    east.legend(frameon=False)
    north.plot(states.time, np.degrees(np.arctan2(states.z_m, across_m)), "k", linewidth=0.8)
    north.set_ylabel("Latitude (°N)")
    misfit.plot(residuals.time, residuals.residual_ns, "k.", markersize=1.5, rasterized=True)
    misfit.set(ylabel="TDOA residual (ns)", xlabel="Time (UTC)")
    ticks = matplotlib.dates.AutoDateLocator(minticks=2, maxticks=6)
    misfit.xaxis.set(major_locator=ticks,
                     major_formatter=matplotlib.dates.ConciseDateFormatter(ticks))
    figure.savefig(path, dpi=600)
    print(f"{path}: mean longitude {longitude_deg.mean():.4f} deg, "
          f"residuals {residuals.residual_ns.std():.1f} ns")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    draw(geotdoa.process(sys.argv[1], sys.argv[2]), sys.argv[3])
