"""From a TOML spec to the runs that it asks for."""
