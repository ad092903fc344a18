"""One model, solved as a truss and as a survey network. The README shows `draw_analogy.py docs/analogy.png`."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import bridge
import trussnet

target = Path(sys.argv[1] if len(sys.argv) > 1 else "analogy.png")
comparison = bridge.compare(trussnet.example("bridge"), "traffic")

figure = Figure(figsize=(12, 3.2))
axes = figure.add_axes((0.012, 0.22, 0.43, 0.62)), figure.add_axes((0.56, 0.22, 0.43, 0.62))
trussnet.plot(comparison, axes)
figure.savefig(target, dpi=170)
print(f"Wrote {target}.")
