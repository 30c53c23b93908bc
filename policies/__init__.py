"""Recovery policies, and the public protocol through which a policy sees a situation."""

from policies.protocol import Command, Lookahead, Plan, Policy, Situation

__all__ = ["Command", "Lookahead", "Plan", "Policy", "Situation"]
