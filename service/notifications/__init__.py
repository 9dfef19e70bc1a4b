"""Telling people: who hears of what, the durable outbox, and the heartbeat."""
