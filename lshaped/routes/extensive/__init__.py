"""The extensive form, solved whole by a library."""
