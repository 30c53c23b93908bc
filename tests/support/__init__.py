from pathlib import Path

R101 = Path(__file__).with_name("r101.yaml")


def edited(text, changes):
    """With each (old, new) replaced. One that finds nothing would leave a test testing nothing."""
    for old, new in changes:
        assert old in text, f"the text has no {old!r}"
        text = text.replace(old, new)
    return text
