"""Draws the picture at the top of each problem's page. Run it with: python docs/pictures.py"""

from pathlib import Path

import truckdrone

#: By problem: the customers, and the settings of the generated instance.
INSTANCES = {
    "gtsp": (25, {}),
    "fstsp": (10, {"seed": 2, "drone_speed": 0.6, "endurance": 20}),
    "tspd": (12, {"seed": 3}),
    "pdstsp": (16, {"seed": 1, "drones": 2, "depot": "center"}),
    "mfstsp": (12, {"seed": 1, "side": 6000}),
    "vrpd": (22, {"seed": 1, "drones": 2}),
    "htdd": (40, {"seed": 1, "side": 12, "independent_range": 9}),
    "mdrp": (8, {"seed": 2}),
    "mdrp-hc": (12, {"seed": 1}),
    "mdrp-obstacles": (7, {"seed": 3}),
    "horsefly": (14, {"seed": 1, "drone_speed": 4}),
    "mvdrp": (12, {"seed": 1}),
    "gapdp": (8, {"seed": 1, "vlos": 15, "drone_speed": 3}),
}

if __name__ == "__main__":
    for problem, (customers, settings) in INSTANCES.items():
        instance = truckdrone.generate(problem, customers, **settings)
        figure = truckdrone.plot(instance, truckdrone.solve(instance, time_limit=2))
        figure.savefig(Path(__file__).parent / "figures" / f"{problem}.png", dpi=66)
