"""Finding transits, and checking the orbit against them."""
