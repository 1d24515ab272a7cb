"""From one position of a large game to all the deals that fit its public history."""
