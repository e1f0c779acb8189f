"""Instruments to durable readings to InfluxDB and MQTT. Knows nothing about anchors. All private."""
