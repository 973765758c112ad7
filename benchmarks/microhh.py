"""Wall time against MicroHH on its drycblles case, whole commands side by side.

MICROHH names a double-precision MicroHH. The run on two cores needs one built with MPI: MICROHH_MPI,
if that is another file, with its launcher in MICROHH_MPIEXEC, if that is not the mpiexec on the path.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
from timing import DRY_LES, against, mpiexec, row, seconds_of, table

SETTINGS = {
    "grid": "itot=64 jtot=64 ktot=64 xsize=3200. ysize=3200. zsize=3200. swspatialorder=2",
    "advec": "swadvec=2 cflmax=1.2",
    "diff": "swdiff=smag2 dnmax=0.3",
    "thermo": "swthermo=dry swbasestate=boussinesq thref0=300. pbot=100000.",
    "boundary": "swboundary=surface mbcbot=noslip mbctop=freeslip sbcbot=flux sbctop=neumann "
    "sbot=0.1 stop=0.003 z0m=0.1 z0h=0.1",
    "fields": "visc=1.e-5 svisc=1.e-5 rndseed=2 rndamp[th]=0.1 rndz=300. rndexp=2.",
    "buffer": "swbuffer=1 zstart=2400. sigma=0.00223 beta=2.",
    "time": "starttime=0 endtime=10800 savetime=10800 dt=6. dtmax=60. adaptivestep=true rkorder=3 outputiter=50",
    "stats": "swstats=1 sampletime=300",
}


def _quietly(command: list[str], folder: Path) -> None:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def _run_microhh(command: list[str], cores: int, folder: Path) -> tuple[float, ...]:
    groups = {"master": f"npx=1 npy={cores}", **SETTINGS}
    text = "".join(f"[{name}]\n" + "\n".join(keys.split()) + "\n" for name, keys in groups.items())
    (folder / "case.ini").write_text(text)
    with netCDF4.Dataset(folder / "case_input.nc", "w") as start:
        z = (np.arange(64) + 0.5) * 50
        start.createDimension("z", z.size)
        start.createVariable("z", "f8", "z")[:] = z
        for name, values in (("u", 0 * z), ("v", 0 * z), ("th", 300 + 0.003 * z)):
            start.createGroup("init").createVariable(name, "f8", "z")[:] = values
    _quietly([*command, "init", "case"], folder)
    seconds = seconds_of(lambda: _quietly([*command, "run", "case"], folder))
    with netCDF4.Dataset(folder / "case.default.0000000.nc") as found:
        flux, variance = (found[name][-6:].mean(axis=0) for name in ("thermo/th_flux", "default/w_2"))
        return seconds, *_figures(found["zh"][:], flux, variance)


def _run_msys(cores: int, folder: Path) -> tuple[float, ...]:
    command = [sys.executable, "-m", "msys", "run", str(DRY_LES), "--output", "msys", "--threads", str(cores)]
    seconds = seconds_of(lambda: _quietly(command, folder))
    with netCDF4.Dataset(folder / "msys" / "profiles.nc") as found:
        flux = found["theta_flux"][-1]
        return seconds, *_figures(found["z_face"][:], flux, found["w_variance"][-1])


def _figures(z: np.ndarray, flux: np.ndarray, variance: np.ndarray) -> tuple[float, float, float]:
    return z[flux.argmin()], flux.min() / 0.1, variance.max()


def measure() -> None:
    if not (serial := os.environ.get("MICROHH")):
        print("skipped: give the path of your MicroHH, as make bench MICROHH=/path/to/microhh")
        return
    launcher = os.environ.get("MICROHH_MPIEXEC") or mpiexec() or "mpiexec"
    commands = {1: [serial], 2: [launcher, "-n", "2", os.environ.get("MICROHH_MPI", serial)]}
    table("Cores", "Model", "Wall time, s", "Speed-up", "Flux minimum at, m", "Its share", "Peak w variance")
    for cores, command in commands.items():
        with tempfile.TemporaryDirectory() as folder:
            try:
                theirs = _run_microhh(command, cores, Path(folder))
            except subprocess.CalledProcessError as error:
                print(f"MicroHH failed on {cores} cores: {(error.stdout + error.stderr).decode()[-300:]}")
                continue
            seconds, height, share, variance = _run_msys(cores, Path(folder))
        row(cores, "MicroHH", f"{theirs[0]:.0f}", "", f"{theirs[1]:.0f}", f"{theirs[2]:.3f}", f"{theirs[3]:.3f}")
        figures = f"{height:.0f}", against(share, -0.20, -0.10), against(variance, 0.79, 1.06)
        row(cores, "msys", f"{seconds:.0f}", against(theirs[0] / seconds, 2), *figures)
