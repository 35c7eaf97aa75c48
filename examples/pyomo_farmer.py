"""Birge and Louveaux's farmer in Pyomo: sow before the weather is known, and then buy or sell."""

import pyomo.environ as pyo

import lshaped

CROPS = ["wheat", "corn", "beets"]
SOWING = {"wheat": 150, "corn": 230, "beets": 260}  # for each acre
HARVEST = {"wheat": 2.5, "corn": 3, "beets": 20}  # tons from an acre, in a fair year
FEED = {"wheat": 200, "corn": 240, "beets": 0}  # tons that the cattle need
BUYING = {"wheat": 238, "corn": 210}
SELLING = {"wheat": 170, "corn": 150, "beets": 36}
WEATHER = {"good": 1.2, "fair": 1.0, "poor": 0.8}


def farm(year):
    """The whole model of one scenario."""
    model = pyo.ConcreteModel()
    model.acres = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    model.bought = pyo.Var(BUYING.keys(), within=pyo.NonNegativeReals)
    model.sold = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    model.sold["beets"].setub(6000)  # the quota, beyond which a ton fetches only 10
    model.dumped = pyo.Var(within=pyo.NonNegativeReals)
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= 500)

    @model.Constraint(CROPS)
    def feed(model, crop):
        grown = WEATHER[year] * HARVEST[crop] * model.acres[crop]
        other = model.bought[crop] if crop in BUYING else -model.dumped
        return grown + other - model.sold[crop] >= FEED[crop]

    model.profit = pyo.Objective(
        expr=pyo.sum_product(SELLING, model.sold)
        + 10 * model.dumped
        - pyo.sum_product(BUYING, model.bought)
        - pyo.sum_product(SOWING, model.acres),
        sense=pyo.maximize,
    )
    return model


problem = lshaped.from_pyomo(farm, ["good", "fair", "poor"], first=lambda model: [model.acres])
result = lshaped.solve(problem)

print(result)
for year, model in problem.models.items():
    corn = model.bought["corn"].value
    print(f"{year}: a profit of {model.profit():,.0f}, with {corn:.0f} tons of corn bought")
