"""Users' own methods, as functions or commands: how they are found, run and scored."""
