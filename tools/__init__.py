"""Scripts that make the tables in `gibbous/physics/tables/`."""
