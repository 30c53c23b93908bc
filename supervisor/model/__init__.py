"""Reactor values -> CasADi models: the one place where the balances are written."""
