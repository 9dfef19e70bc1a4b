#!/bin/sh
# Sets Telltale's own password, keeps those of the sensors, and starts the broker.
set -eu
passwords=/mosquitto/data/passwords
(umask 077 && touch "$passwords")
mosquitto_passwd -b "$passwords" telltale "$MQTT_PASSWORD"
[ "$(id -u)" != 0 ] || chown mosquitto:mosquitto "$passwords"
exec mosquitto -c /mosquitto/config/mosquitto.conf
