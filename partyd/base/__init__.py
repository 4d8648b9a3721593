"""What everything stands on: errors, files, journals, YAML, logs and tasks."""
