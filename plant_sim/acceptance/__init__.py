"""The acceptance test of the DCS's side. It plays both exoguard and the field, around a real PLC."""
