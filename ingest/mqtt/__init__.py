"""MQTT: connecting, taking messages in, publishing, and the embedded broker."""
