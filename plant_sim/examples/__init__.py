"""The reactor files and drills that ship with exoguard."""

from pathlib import Path

EXAMPLES = Path(__file__).parent
