"""The acceptance test of the DCS's side. It plays exoguard and the field, around a real PLC."""
