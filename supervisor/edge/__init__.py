"""The live service: MQTT, payload dialects, metrics and journal."""
