"""The options by which a command serves field I/O."""

from typing import Annotated

from typer import Option

FIELD_HELP = (
    "Serve the plant as field I/O to a real PLC: modbus or opcua on loopback, "
    "or modbus://HOST:PORT or opc.tcp://HOST:PORT."
)
FieldUrl = Annotated[str | None, Option("--field", metavar="URL", help=FIELD_HELP)]
Valve = Annotated[
    bool, Option("--valve", help="With --field: take the jacket's valve, and not its set point.")
]
Timeout = Annotated[
    str,
    Option("--timeout", metavar="TIME", help="How long to wait for the field's loop to connect."),
]
TIMEOUT = "10 min"
