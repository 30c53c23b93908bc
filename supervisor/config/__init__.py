"""Reactor file -> frozen values in SI, with errors that point at the line."""

from supervisor.config.errors import InputError
from supervisor.config.loading import load_reactor, parse_reactor
from supervisor.config.reactor import Reactor

__all__ = ["InputError", "Reactor", "load_reactor", "parse_reactor"]
