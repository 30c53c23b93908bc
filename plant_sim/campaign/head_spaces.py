"""Draws the head space of a batch: an impure solvent, a vent, inerting and sampling."""

import math
from dataclasses import replace
from random import Random

from plant_sim.campaign.fault_sampler import make_fault
from plant_sim.campaign.practice import MINUTE
from plant_sim.campaign.scatter import altered
from plant_sim.plant import Truth
from plant_sim.plant.faults import Fault
from plant_sim.plant.head_space import Vapour
from supervisor.config import Reactor
from supervisor.config.solvent import Solvent
from supervisor.config.units import ATMOSPHERE, Uncertain


def with_head_space(truth: Truth, length: float, random: Random) -> Truth:
    """`length` is the duration on the batch sheet."""
    reactor, between = truth.reactor, random.uniform
    vessel, condenser = reactor.vessel, reactor.condenser
    if condenser:
        duty = max(random.gauss(condenser.duty.value, condenser.duty.sd), condenser.duty.value / 10)
        condenser = altered(condenser, duty=Uncertain(duty))
    spread = 0.08 if vessel.starting_pressure < 0.9 * ATMOSPHERE else 0.03
    vessel = altered(vessel, pressure=vessel.starting_pressure * between(1 - spread, 1 + spread))
    solvent = reactor.solvent and _impure(reactor.solvent, random)
    vapour = Vapour.model_construct(
        vent=(vessel.volume or 1.0) * 1e-5 * math.exp(between(math.log(0.1), math.log(2))),
        solvent_share=between(0.4, 0.7),
        elevation=between(-1, 4),
    )
    late = truth.operators.late if truth.operators else 0.0
    manual = _manual_operations(reactor, late, length, random) if vessel.closed else []
    reactor = altered(reactor, vessel=vessel, solvent=solvent, condenser=condenser)
    return replace(truth, reactor=reactor, vapour=vapour, faults=(*truth.faults, *manual))


def _impure(solvent: Solvent, random: Random) -> Solvent:
    """A solvent whose vapour pressure curve differs slightly from the one in the file."""
    between = random.uniform
    return Solvent.model_construct(
        boiling_point=Uncertain(solvent.curve.boiling_point(ATMOSPHERE) + between(-1.5, 3)),
        heat_of_vaporisation=solvent.latent_heat * between(0.97, 1.05),
        expansion=between(0.0008, 0.0014),
    )


def _manual_operations(reactor: Reactor, late: float, length: float, random: Random) -> list[Fault]:
    between, start, operations = random.uniform, reactor.vessel.starting_pressure, list[Fault]()

    def open_line(at: float, lasts: float, to: float) -> float:
        lag = between(0.1, 0.25) * lasts
        operations.append(make_fault("opened_line", at, until=at + lasts, to=to, lag=lag))
        return at + lasts

    if late > 15 * MINUTE and random.random() < 0.5:  # The waiting vessel is inerted.
        time, cycles = between(1, 3) * MINUTE, random.choice((2, 3))
        top = start + between(0.3, 0.7) * ((reactor.vessel.max_pressure or 3 * start) - start)
        lasts = min(between(2, 5) * MINUTE, (late - time) / (2 * cycles))
        for _ in range(cycles):
            time = open_line(open_line(time, lasts, top), lasts, start)
    if random.random() < 0.25:  # The vent is opened to take a sample.
        open_line(late + between(0.1, 0.9) * length, between(1, 4) * MINUTE, ATMOSPHERE)
    return operations
