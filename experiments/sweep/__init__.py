"""One Hydra job at a time: config → problem → baseline and run → row → table."""
