"""Components, priors, and the planet's flux."""
