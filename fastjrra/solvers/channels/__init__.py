"""`--channels`: whole channels that are reused at a distance, under interference."""
