"""The Python interface: the workflow's own stages, with no workspace."""
