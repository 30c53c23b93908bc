"""The `models` section: rival mechanisms, each a network of power-law reactions."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from supervisor.config.errors import KeyedError
from supervisor.config.fields import Kind, Name, Section, Temperature
from supervisor.config.spelling import DASHES
from supervisor.config.units import GAS_CONSTANT, Uncertain, Unit, parse_quantity

# The last two are what Word makes of an arrow, in the fonts Symbol and Wingdings.
_ARROW = re.compile(
    rf"(<[-={DASHES}]+>|[⇌⇋⇄⇆↔⟷⇔⟺])|[-={DASHES}]+>|[→⟶⇒⟹⇾➔➙➛➜➝➞➡⭢↦\uf0ae\uf0e0]\ufe0f?"
)
_PLUS = re.compile(r"\s+\+\s+|\s*\+(?=\w)|(?<=\w)\+\s+(?=\w)")  # leaves the ion in "H+ + B" whole
_VULGAR = re.compile("[¼-¾⅐-⅞]")
_TERM = re.compile(
    r"(?:\(?(?P<fraction>(?:\d+ )?\d+ ?/ ?\d+)\)?\s*[*×·]?\s*"
    r"|(?P<decimal>\d+\.?\d*|\.\d+)(?:\s*[*×·]\s*|\s+|(?=[^\W\d])))?(?P<species>\S.*)"
)
_ENTHALPY = Kind("an energy per mole", ("J/mol",), "-115 kJ/mol", "any")
_ACTIVATION = Kind("an energy per mole", ("J/mol", "K"), "87 kJ/mol", "not negative", True)

Orders = dict[Name, Annotated[float, Field(ge=-5, le=10)]]


@dataclass(frozen=True)
class Equation:
    text: str
    reactants: dict[str, float]
    products: dict[str, float]
    reversible: bool

    def change(self, species: str) -> float:
        """Moles of `species` made by one mole of reaction."""
        return self.products.get(species, 0.0) - self.reactants.get(species, 0.0)


@dataclass(frozen=True)
class RateConstant:
    quantity: Uncertain
    unit: Unit


def _coefficient(term: re.Match[str]) -> float:
    if not term["fraction"]:
        return float(term["decimal"] or 1)
    *whole, above, below = map(float, re.findall(r"\d+", term["fraction"]))
    if not below:
        raise ValueError(f"the coefficient of {term['species']} divides by zero")
    return sum(whole) + above / below


def _read_side(side: str) -> dict[str, float]:
    coefficients: dict[str, float] = {}
    side = _VULGAR.sub(lambda sign: f" {unicodedata.normalize('NFKC', sign[0])} ", side)
    for term in _PLUS.split(side.replace("⁄", "/").strip()):
        match = _TERM.fullmatch(re.sub(r"(?<=\d)\s+", " ", term.strip()))
        species = match["species"] if match else ""
        if not match or species.endswith(" +") or not any(c.isalpha() for c in species):
            raise ValueError("a species is missing; write like 'A + 2 B -> C'")
        if re.match(r"0,\d", species):
            raise ValueError(f"'{species}' has a decimal comma; write a decimal point")
        if not (coefficient := _coefficient(match)):
            raise ValueError(f"the coefficient of {species} is zero; leave the species out")
        coefficients[species] = coefficients.get(species, 0.0) + coefficient
    return coefficients


def read_equation(raw: object) -> Equation:
    parts = _ARROW.split(raw) if isinstance(raw, str) else []
    if len(parts) != 3:
        raise ValueError("an equation has one arrow; write like 'A + 2 B -> C' or 'A <=> B'")
    left, both_ways, right = parts
    return Equation(str(raw), _read_side(left), _read_side(right), bool(both_ways))


def _read_rate_constant(raw: object) -> RateConstant:
    quantity, unit = parse_quantity(raw, "1e-4 1/s")
    if quantity.value <= 0:
        raise ValueError("a rate constant must be above zero")
    return RateConstant(quantity, unit)


def _read_activation_energy(raw: object) -> Uncertain:
    quantity, unit = _ACTIVATION.read(raw)
    return quantity.times(GAS_CONSTANT) if unit.measures("K") else quantity


def rate_unit(order: float) -> str:
    """The usual unit of a rate constant whose orders add up to `order`."""
    usual = {0.0: "mol/L/s", 1.0: "1/s", 2.0: "L/mol/s"}
    return usual.get(order, f"(L/mol)^{order - 1:g}/s")


class RateLaw(Section):
    """Arrhenius' law, from `k` at a temperature or from a pre-exponential factor."""

    k: Annotated[RateConstant, PlainValidator(_read_rate_constant)] | None = None
    """The rate constant. Its unit is checked against the orders."""
    at: Temperature | None = None
    """The temperature at which `k` holds."""
    pre_exponential: Annotated[RateConstant, PlainValidator(_read_rate_constant)] | None = None
    """The pre-exponential factor, which may be given instead of `k` and `at`. Its `+-` is that of
    the rate constant at the starting temperature.

    A factor and an activation energy that varied independently would allow almost any rate.
    """
    activation_energy: Annotated[Uncertain, PlainValidator(_read_activation_energy)]
    """The activation energy per mole, or as E/R in kelvin."""
    orders: Orders = Field(default_factory=dict)
    """The reaction orders, like `{A: 1, B: 0.5}`. The default for each reactant is its
    stoichiometric coefficient."""

    @model_validator(mode="after")
    def _has_one_constant(self) -> Self:
        if (self.k is None) == (self.pre_exponential is None):
            raise ValueError("give either 'k' with 'at', or 'pre_exponential'")
        if self.k and self.at is None:
            raise KeyedError(
                ("k",),
                "say at which temperature k holds, like 'at: 47 degC'; "
                "or, if this is the pre-exponential factor, call it 'pre_exponential'",
            )
        if self.pre_exponential and self.at is not None:
            raise KeyedError(("at",), "a pre-exponential factor holds everywhere; remove 'at'")
        return self

    @property
    def constant(self) -> RateConstant:
        """Whichever of `k` and `pre_exponential` was given."""
        constant = self.k or self.pre_exponential
        assert constant is not None
        return constant

    def log_k(self, temperature: float) -> float:
        """The logarithm of the rate constant, in SI, at `temperature`."""
        coldness = 1 / temperature - (1 / self.at if self.at else 0.0)
        barrier = self.activation_energy.value / GAS_CONSTANT
        return math.log(self.constant.quantity.value) - barrier * coldness

    def check_unit(self, orders: dict[str, float], *path: str) -> None:
        total = round(sum(orders.values()), 6)
        if not self.constant.unit.measures(wanted := rate_unit(total)):
            found = f"is in {text}" if (text := self.constant.unit.text) else "has no unit"
            listed = ", ".join(f"{name}: {order:g}" for name, order in orders.items())
            raise KeyedError(
                (*path, "k" if self.k else "pre_exponential"),
                f"{found}, but the orders ({listed}) add up to {total:g}; "
                f"write it in {wanted} or the like, or change 'orders'",
            )


class Reaction(RateLaw):
    equation: Annotated[Equation, PlainValidator(read_equation)]
    """The reaction, like `A + 2 B -> C` or `A <=> B`."""
    enthalpy: Annotated[Uncertain, PlainValidator(_ENTHALPY.uncertain)]
    """The enthalpy per mole of reaction as written. It is negative for an exothermic reaction."""
    reverse: RateLaw | None = None
    """For an equation with `<=>`: the rate constant, `activation_energy` and `orders` of the
    reverse reaction."""

    @property
    def forward_orders(self) -> dict[str, float]:
        """A reactant that `orders` leaves out keeps its coefficient as its order."""
        return self.equation.reactants | self.orders

    @property
    def reverse_orders(self) -> dict[str, float]:
        return self.equation.products | self.reverse.orders if self.reverse else {}

    @model_validator(mode="after")
    def _fits_equation(self) -> Self:
        if self.equation.reversible and not self.reverse:
            raise KeyedError(
                ("equation",),
                "a reversible reaction needs its way back; "
                "add 'reverse: {k: ..., at: ..., activation_energy: ...}'",
            )
        if self.reverse and not self.equation.reversible:
            raise KeyedError(("reverse",), "the equation runs one way; write its arrow as <=>")
        self.check_unit(self.forward_orders)
        if self.reverse:
            self.reverse.check_unit(self.reverse_orders, "reverse")
        return self


class Mechanism(Section):
    reactions: tuple[Reaction, ...]
    """A list of reactions. Each rate is `k` times each concentration raised to its order."""
    prior: float | None = Field(default=None, gt=0)
    """The mechanism's probability before any reading. Mechanisms without one share the remaining
    probability."""
    filter: Literal["ekf", "ukf", "enkf", "particle", "fuzzy"] = "ekf"
    """The kind of filter that estimates this mechanism."""
    members: int | None = Field(default=None, ge=10, le=100_000)
    """The number of ensemble members or particles."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.reactions:
            raise KeyedError(("reactions",), "needs at least one reaction")
        if self.members and self.filter not in ("enkf", "particle"):
            raise KeyedError(("members",), "only the filters enkf and particle have members")
        return self
