"""What is solved and what comes of it: problems, options, plans and solutions."""
