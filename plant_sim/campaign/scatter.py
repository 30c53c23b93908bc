"""Draws true values from a reactor file's uncertainties, and mechanisms that it does not list."""

import math
from dataclasses import replace
from random import Random
from typing import Any, TypeVar

from pydantic import BaseModel

from supervisor.config import Reactor
from supervisor.config.chemistry import RateConstant, RateLaw, Reaction
from supervisor.config.units import Uncertain

Model = TypeVar("Model", bound=BaseModel)
Law = TypeVar("Law", bound=RateLaw)


def altered(section: Model, **changes: Any) -> Model:
    """A copy with `changes`. Unlike `model_copy`, it does not keep cached properties."""
    fields = {name: getattr(section, name) for name in type(section).model_fields}
    return type(section).model_construct(**fields | changes)


def scattered(value: Any, random: Random, temperature: float) -> Any:
    """Draw each uncertain number in `value`. A rate constant is drawn at `temperature`."""
    if isinstance(value, Uncertain):
        return _draw(value, random) if value.sd else value
    if isinstance(value, RateConstant):
        spread = math.sqrt(math.log1p((value.quantity.sd / value.quantity.value) ** 2))
        factor = random.lognormvariate(0.0, spread)
        return replace(value, quantity=Uncertain(value.quantity.value * factor))
    if isinstance(value, dict):
        return {key: scattered(item, random, temperature) for key, item in value.items()}
    if not isinstance(value, BaseModel):
        return value
    if isinstance(value, RateLaw) and value.pre_exponential:
        value = _with_k(value, math.exp(value.log_k(temperature)), temperature)
    names = type(value).model_fields
    return altered(value, **{n: scattered(getattr(value, n), random, temperature) for n in names})


def _draw(given: Uncertain, random: Random) -> Uncertain:
    """Draw from a normal distribution that is truncated at zero."""
    while True:
        if (drawn := random.gauss(given.value, given.sd)) * (given.value or 1.0) > 0:
            return Uncertain(drawn)


def _with_k(law: Law, k: float, temperature: float, **changes: Any) -> Law:
    quantity = law.constant.quantity.times(k / law.constant.quantity.value)
    constant = replace(law.constant, quantity=quantity)
    return altered(law, k=constant, at=temperature, pre_exponential=None, **changes)


def unlisted_mechanism(
    reactor: Reactor, reactions: tuple[Reaction, ...], random: Random, kind: int
) -> tuple[str, tuple[Reaction, ...]]:
    """A name and a mechanism that a chemist could mistake for `reactions`."""
    assert reactor.vessel.temperature
    main, *others = reactions
    temperature = main.at or reactor.vessel.temperature.value
    k, orders = math.exp(main.log_k(temperature)), main.forward_orders
    sources = [reactor.charge, *(feed.concentrations for feed in reactor.feeds.values())]
    reactant = random.choice(list(main.equation.reactants))
    product = next(iter(main.equation.products))
    supplied = [source[reactant].value for source in sources if reactant in source]
    halfway = max(supplied, default=0.0) / 2 or 1.0
    if kind % 3 == 0:
        shift = random.choice((-1, 1)) * random.uniform(0.2, 0.5)
        shifted = orders | {reactant: orders[reactant] + shift}
        return "other order", (
            _with_k(main, k / halfway**shift, temperature, orders=shifted),
            *others,
        )
    if kind % 3 == 1:
        catalysed = orders | {product: orders.get(product, 0.0) + 1}
        extra = _with_k(main, k * random.uniform(0.2, 0.6) / halfway, temperature, orders=catalysed)
        return "product catalyses", (*reactions, altered(extra, reverse=None))
    side = _with_k(
        main,
        k * random.uniform(0.03, 0.12),
        temperature,
        activation_energy=main.activation_energy.times(random.uniform(1.2, 1.6)),
        enthalpy=main.enthalpy.times(random.uniform(1.2, 1.8)),
        reverse=None,
    )
    return "side reaction", (*reactions, side)
