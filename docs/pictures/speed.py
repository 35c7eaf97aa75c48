"""Draw the README's figure from speed.csv, whose figures are those of the benchmarks page."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

table = pd.read_csv(Path(__file__).with_name("speed.csv"), dtype={"ratio": str})
stopped = table.ratio.str.startswith("over")

plt.rcParams["font.size"] = 9
figure, axes = plt.subplots(figsize=(7, 0.8 + 0.22 * len(table)), layout="constrained")
axes.hlines(table.index, table.lshaped, table.rival, color="0.8")
axes.plot(table.lshaped, table.index, "o", color="#0072B2", label="lshaped")
axes.plot(table.rival.mask(stopped), table.index, "ks", label="extensive form")
axes.plot(table.rival.where(stopped), table.index, "k>", mfc="white", label="stopped unfinished")
for row, ratio in table.ratio.items():
    axes.text(1.01, row, f"{ratio}×", va="center", transform=axes.get_yaxis_transform())
axes.set(xscale="log", xlabel="seconds on two cores", ylim=(len(table) - 0.5, -0.5))
axes.set_yticks(table.index, table.model)
axes.xaxis.set_major_formatter("{x:g}")
axes.spines[["top", "right"]].set_visible(False)
figure.legend(loc="outside upper right", ncols=3, frameon=False)
figure.savefig(Path(__file__).with_name("speed.png"), dpi=150)
