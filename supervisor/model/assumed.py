"""Rate laws for a charge of which the file gives only the heat.

A dose can be stopped when the batch runs warm. A charge cannot, and it may pass its point of no
return while it is closer to its set point than many a good batch. Only a forecast sees that in
time. So such a file gets two rival mechanisms with the stated heat, a usual activation energy and
a very uncertain rate, which the filters learn as the batch runs.
"""

import math
from typing import Any

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism, Reaction
from supervisor.config.units import GAS_CONSTANT, Uncertain

_ONE_MOLAR = 1000.0  # mol/m^3 of the nominal reactant that carries each heat
_UNCATALYSED, _CATALYSED = 0.25, 3.0  # times k; the fastest rate is then near that of first order


def with_assumed_kinetics(reactor: Reactor) -> Reactor:
    """The reactor as it is, unless it has a `vessel.heat` that matters and no `models`."""
    heat, recipe, jacket = reactor.vessel.heat, reactor.setpoint, reactor.jacket
    if reactor.models or not (heat and recipe and jacket) or math.isinf(reactor.cooling_time):
        return reactor
    if (rise := heat.value / reactor.initial_heat_capacity) < tuning.SPENT:
        return reactor
    hottest = max(recipe.values)
    # A sound recipe uses a part of its cooling. With no controller, it stays under Semenov's limit.
    lead = GAS_CONSTANT * hottest**2 / tuning.ASSUMED_ACTIVATION_ENERGY / math.e
    if reactor.controller:
        lead = max(lead, tuning.ASSUMED_COOLING_LOAD * (hottest - jacket.min))
    k = lead / reactor.cooling_time / rise

    def reaction(equation: str, k: float, heat: Uncertain, at: float = hottest) -> Reaction:
        unit, spread = "L/mol/s" if "+" in equation else "1/s", tuning.ASSUMED_RATE_SPREAD
        energy, enthalpy = tuning.ASSUMED_ACTIVATION_ENERGY, heat.times(1 / _ONE_MOLAR)
        error = max(enthalpy.sd, tuning.LEAST_SPREAD * enthalpy.value)
        return Reaction.model_validate(
            {
                "equation": equation,
                "k": f"{k:e} {unit} +- {spread:.0%}",
                "at": f"{at} K",
                "activation_energy": f"{energy:e} J/mol +- {tuning.ASSUMED_ENERGY_SPREAD:.0%}",
                "enthalpy": f"{-enthalpy.value:e} J/mol +- {error:e} J/mol",
            }
        )

    feeds, of_feeds = dict(reactor.feeds), []
    for number, (name, feed) in enumerate(reactor.feeds.items()):
        if feed.heat:
            species, lasts = f"feed{number}", feed.volume / feed.rate.value
            late = tuning.USUAL_ACCUMULATION if feed.accumulation is None else feed.accumulation
            rate = 1 / (max(late, tuning.LEAST_SPREAD) * lasts)
            of_feeds.append(reaction(f"{species} -> spent", rate, feed.heat, recipe.at(feed.start)))
            given = feed.concentrations | {species: Uncertain(_ONE_MOLAR)}
            feeds[name] = feed.model_copy(update={"concentrations": given})
    mechanisms = {
        "assumed first-order kinetics": [reaction("reactant -> product", k, heat)],
        "assumed autocatalytic kinetics": [
            reaction("reactant -> product", _UNCATALYSED * k, heat),
            reaction("reactant + product -> 2 product", _CATALYSED * k, heat),
        ],
    }
    sections: dict[str, Any] = {name: getattr(reactor, name) for name in Reactor.model_fields} | {
        "charge": reactor.charge | {"reactant": Uncertain(_ONE_MOLAR)},
        "feeds": feeds,
        "models": {n: Mechanism(reactions=(*own, *of_feeds)) for n, own in mechanisms.items()},
        # An analyser's species takes no part in these reactions.
        "sensors": {t: s for t, s in reactor.sensors.items() if s.measures not in reactor.species},
    }
    return Reactor.model_construct(**sections)
