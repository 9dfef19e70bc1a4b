"""One way in for files: tables and the formats of loggers."""
