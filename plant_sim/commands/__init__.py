"""The commands that the simulator adds to `exoguard`, laid out like `supervisor.cli.commands`."""
