"""Puts the findings and the decision of one step together as its status."""

from supervisor.config import Reactor
from supervisor.core.decider import Decision
from supervisor.core.findings import Findings
from supervisor.core.status import Status
from supervisor.core.trace import Tracer
from supervisor.estimation.estimate import HeadSpace
from supervisor.inputs.state import InputsSummary

_NO_HEAD_SPACE = HeadSpace()


def status_of(
    reactor: Reactor, found: Findings, decision: Decision, inputs: InputsSummary, tracer: Tracer
) -> Status:
    time, plant, estimate, forecast = (
        found.received.time,
        found.plant,
        found.estimate,
        found.forecast,
    )
    figures, heat = forecast and forecast.figures, found.guarded and found.guarded.heat
    balance = heat and heat.figures
    temperature = divergence = jacket = recipe_jacket = None
    if estimate:
        temperature, divergence = estimate.present.temperature, estimate.present.divergence
        jacket = estimate.present.jacket if reactor.jacket else None
        recipe_jacket = estimate.recipe_jacket
    elif plant and found.guarded:
        jacket, recipe_jacket = plant.measured.jacket, plant.recipe_setpoint
        if not plant.blindness:
            temperature, divergence = (
                found.guarded.watch.temperature,
                found.guarded.watch.divergence,
            )
    mtsr = figures.mtsr if figures else None
    if heat and (heat.events or mtsr is None):
        # A model that has missed the accumulation must not show a harmless MTSR.
        mtsr = max(heat.figures.mtsr.value, mtsr or 0.0)
    pressure, boiling_point, duty = estimate.head_space if estimate else _NO_HEAD_SPACE
    if plant and reactor.knows_pressure:
        measured = plant.measured
        pressure = pressure if measured.pressure is None else measured.pressure
        duty = duty if measured.condenser_duty is None else measured.condenser_duty
    concentrations, probabilities = {}, {}
    if estimate and reactor.models:  # assumed kinetics have no species that anybody would know
        concentrations = dict(zip(reactor.species, estimate.present.concentrations, strict=True))
        probabilities = dict(zip(reactor.models, estimate.probabilities, strict=True))
    normal, latest = found.guarded and found.guarded.normal, found.fouling and found.fouling.latest
    usual, usual_jacket = (normal and normal.temperature, normal and normal.jacket)
    return Status(
        time=time,
        level=decision.level,
        command=decision.verdict.command,
        in_control=decision.in_control,
        batch=inputs.number,
        batch_time=None if inputs.began is None else time - inputs.began,
        limit=inputs.limit,
        blind=decision.blind,
        alarms=decision.alarms,
        temperature=temperature,
        jacket_temperature=jacket,
        recipe_jacket=recipe_jacket,
        concentrations=concentrations,
        probabilities=probabilities,
        divergence=divergence,
        divergence_sd=estimate.present.divergence_sd if estimate else None,
        peak_temperature=figures.peak if figures else None,
        limit_probability=figures.limit_probability if figures else None,
        time_to_no_return=figures.time_to_no_return if figures else None,
        mtsr=mtsr,
        time_to_maximum_rate=figures.time_to_maximum_rate if figures else None,
        parameters=forecast.parameters if forecast and reactor.models else {},
        sensors=inputs.health,
        innovations=estimate.innovations if estimate else {},
        notes=decision.notes,
        trace=tracer.follow(time, decision.verdict, estimate, figures, temperature, mtsr),
        heat_release=balance.heat_release.value if balance else None,
        heat_release_sd=balance.heat_release.sd if balance else None,
        thermal_conversion=balance.conversion.value if balance else None,
        thermal_conversion_sd=balance.conversion.sd if balance else None,
        accumulation=balance.accumulation.value if balance else None,
        accumulation_sd=balance.accumulation.sd if balance else None,
        cooling_failure_temperature=balance.mtsr.value if balance else None,
        cooling_reserve=balance.cooling_reserve if balance else None,
        pressure=pressure,
        pressure_limit=reactor.vessel.max_pressure,
        peak_pressure=figures.peak_pressure if figures else None,
        first_limit=figures.first_limit if figures else None,
        boiling_point=boiling_point,
        condenser_duty=duty,
        waiting_for=decision.verdict.waiting_for,
        recipe=inputs.names.recipe,
        phase=inputs.names.phase,
        batch_id=inputs.names.batch_id,
        normal_temperature_low=usual.low if usual else None,
        normal_temperature_high=usual.high if usual else None,
        normal_jacket_low=usual_jacket.low if usual_jacket else None,
        normal_jacket_high=usual_jacket.high if usual_jacket else None,
        ua=latest.ua if latest else None,
        least_cooling_reserve=latest.least_cooling_reserve if latest else None,
        batches_left=found.fouling.batches_left if found.fouling else None,
    )
