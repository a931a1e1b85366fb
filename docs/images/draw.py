"""Draw the pictures of the README and the manual: python docs/images/draw.py"""

from pathlib import Path

from matplotlib.figure import Figure

import yangbaxter as yb

HERE = Path(__file__).parent


def row(name, *drawings):
    figure = Figure(figsize=(4.4 * len(drawings), 3.5), layout="constrained")
    for ax, (result, part) in zip(figure.subplots(1, len(drawings)), drawings, strict=True):
        result.plot(ax, part)
    figure.savefig(HERE / name, dpi=90)


ends = {"kind": "open", "alpha": 0.3, "beta": 0.3}
tasep = yb.load({"algebra": "tasep", "sites": 200, "boundary": ends})
grid = {"alpha": "0.025:1:40", "beta": "0.025:1:40"}
phases = yb.sweep(tasep, grid, ["current", "density:100", "phase"])
row("tasep-phases.png", (phases, "current.particles"), (phases, "density.1"), (phases, "phase"))

rates = {"right": 1, "left": 0.2}
ring = yb.load({"algebra": "asep", "sites": 12, "parameters": rates, "boundary": "periodic"})
spectrum = yb.spectrum(ring, {"particles": 6})
row("overview.png", (spectrum, "energies"), (spectrum, "roots"), (phases, "density.1"))
