"""The reactor files and drills that ship with exoguard."""

from pathlib import Path

EXAMPLES = Path(__file__).parent


def _by_name(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}


def shipped_reactors() -> dict[str, Path]:
    return _by_name(EXAMPLES)


def shipped_drills() -> dict[str, Path]:
    return _by_name(EXAMPLES / "drills")
