"""The cases, one group a file."""
