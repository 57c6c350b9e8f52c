"""Studies: spec -> cases -> tasks in worker processes -> a folder of records -> a report."""
