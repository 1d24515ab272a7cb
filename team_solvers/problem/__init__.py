"""The mathematics of a team game: joint sequences, mixtures and payoffs, without OpenSpiel."""
