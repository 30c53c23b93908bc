"""The encoding of a user's file."""

from supervisor.config.text import encoding_of


def test_plain_ascii_is_utf_8_but_the_same_text_in_utf_16_is_not():
    text = (
        "Time,T,J,SP,F,PHASE,LOT,RECIPE\r\n2026-01-05 06:01:00,20.0,20.9,20.7,0.0,HEAT,L0,ester\r\n"
    )
    assert encoding_of(text.encode()) == "utf-8"
    assert encoding_of(text.encode("utf-16-le")).lower() == "utf-16-le"
