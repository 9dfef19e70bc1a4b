"""The site file: its schema, reading it, and drafting one."""
