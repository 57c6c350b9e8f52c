"""Runs an old and a new side in turn, and tells a regression from noise."""
