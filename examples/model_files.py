"""One kiosk, read as a whole extensive form and as a folder with a file for each scenario."""

from pathlib import Path

import lshaped

here = Path(__file__).parent

problem = lshaped.read_extensive(here / "kiosk.lp", first=["order*"])
result = lshaped.solve(problem)
print(result)
print(problem.values(result).round(2).to_string())

from_folder = lshaped.solve(lshaped.read_scenarios(here / "kiosk"))
print(f"\nThe folder gives the same profit: {from_folder.objective:.2f}")
