"""InfluxDB 1.x, 2.x and 3, by the /write and /query endpoints that they share."""
