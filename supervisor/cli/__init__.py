"""The `exoguard` command."""
