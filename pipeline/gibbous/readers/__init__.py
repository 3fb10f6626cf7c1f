"""Users' tables, mission files and responses, as segments of photometry."""
