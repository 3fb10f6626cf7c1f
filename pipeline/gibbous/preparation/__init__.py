"""Stitching, masks and rotation, up to one prepared dataset."""
