"""From bytes to tables of records that remember their lines."""
