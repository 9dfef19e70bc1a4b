"""Change over time: following modes, removing the weather, novelty and trends."""
