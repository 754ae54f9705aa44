"""The map between a copula's own correlation ρ and the correlation r of the inputs."""
