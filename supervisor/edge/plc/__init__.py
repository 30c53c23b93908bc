"""Direct links to PLCs. Only `opcua` and `modbus` import the libraries of the extra `plc`."""
