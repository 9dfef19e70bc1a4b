"""The embedded store: SQLite, with one file of waveforms a day."""
