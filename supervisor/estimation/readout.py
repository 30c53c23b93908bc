"""Reads the present from the bank: temperatures, composition and the divergence."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import casadi as ca
import numpy as np

from supervisor.config import Reactor
from supervisor.estimation.bank import Bank, BankState
from supervisor.estimation.drive import Start
from supervisor.estimation.estimate import Belief, Estimate, HeadSpace, Present
from supervisor.inputs.state import PlantState
from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import SETPOINT
from supervisor.model.rosenbrock import options
from supervisor.model.state_space import Array

_NEGLIGIBLE = 1e-5  # a rejected mechanism can be wild enough to outweigh a tiny probability
_SURELY_COLDER = 1.0  # K by which the DCS's set point must be under the file's to count


@lru_cache(maxsize=256)
def _function(model: ReactorModel) -> ca.Function:
    """(mean, covariance, inputs) -> [the divergence's mean square, its mean, the rest]."""
    n = len(model.space.names)
    x, p = ca.SX.sym("x", n), ca.SX.sym("p", n, n)
    u = ca.SX.sym("u", model.readout.numel_in(1))
    divergence, seen = model.readout(x, u)
    gradient = ca.jacobian(divergence, x)
    half = ca.tril(p, False) + ca.diag(ca.diag(p)) / 2  # of a symmetric matrix
    square = divergence**2 + 2 * gradient @ half @ gradient.T
    outputs = [ca.densify(ca.vertcat(square, divergence, model.heating(x, u)[1], seen))]
    return ca.Function("present", [x, p, u], outputs, options(x))


class Readout:
    def __init__(
        self,
        reactor: Reactor,
        models: Sequence[ReactorModel],
        bank: Bank,
        channels: Mapping[str, int],
    ) -> None:
        self._reactor, self._models, self._bank, self._channels = reactor, models, bank, channels
        self._kernels = [Kernel(_function(model)) for model in models]

    def read(
        self, state: BankState, inputs: Sequence[float], plant: PlantState, start: Start
    ) -> Estimate:
        probabilities = self._bank.probabilities(state)
        beliefs = [
            Belief(self._bank.posterior(state, index), probability, mechanism.evidence)
            for index, (probability, mechanism) in enumerate(
                zip(probabilities, state.mechanisms, strict=True)
            )
        ]
        leader, present = probabilities.index(max(probabilities)), self._present(beliefs, inputs)
        model, mechanism, best = (
            self._models[leader],
            state.mechanisms[leader],
            beliefs[leader].hypotheses[0],
        )
        ua, innovations = model.places.heat_transfer, mechanism.innovations
        return Estimate(
            time=state.time,
            present=present,
            recipe_jacket=self._recipe_jacket(present, plant),
            setpoint=inputs[SETPOINT],
            start=start,
            probabilities=probabilities,
            beliefs=beliefs,
            leader=leader,
            modes=best.modes,
            ua=None if ua is None else best.mean.item(ua),
            head_space=self._head_space(model, best.mean, inputs),
            innovations={
                tag: innovations[c] for tag, c in self._channels.items() if innovations[c]
            },
            strayed_at=mechanism.strayed_at,
            failed_at=mechanism.failed_at,
        )

    def _present(self, beliefs: Sequence[Belief], inputs: Sequence[float]) -> Present:
        total, counted = np.zeros_like(self._kernels[0].outputs[0]), 0.0
        for kernel, (hypotheses, probability, _) in zip(self._kernels, beliefs, strict=True):
            if probability >= _NEGLIGIBLE:
                x, p, u = kernel.inputs
                x[:], p[:], u[:] = hypotheses[0].mean, hypotheses[0].covariance.ravel(), inputs
                kernel.run()
                total, counted = total + probability * kernel.outputs[0], counted + probability
        square, divergence, rate, temperature, jacket, demand, *species = (total / counted).tolist()
        spread = math.sqrt(max(square - divergence * divergence, 0.0))
        return Present(divergence, spread, temperature, rate, jacket, demand, species)

    def _recipe_jacket(self, present: Present, plant: PlantState) -> float | None:
        recipe = self._reactor.setpoint
        if not recipe or self._reactor.controller:
            return present.recipe_jacket if recipe else None
        written = recipe.at(plant.progress.time)  # a set point that is too warm is not the recipe
        return (
            present.recipe_jacket if present.recipe_jacket < written - _SURELY_COLDER else written
        )

    def _head_space(self, model: ReactorModel, mean: Array, inputs: Sequence[float]) -> HeadSpace:
        if not model.head_space:
            return HeadSpace()
        pressure, boils, duty = model.head_space(mean, inputs).nonzeros()
        return HeadSpace(
            pressure, boils or None, duty if boils and self._reactor.condenser else None
        )
