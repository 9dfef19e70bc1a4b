"""The HTTP side: pages, the JSON API, health and metrics, and who may use them."""
