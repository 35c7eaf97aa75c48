"""What every layer needs: statuses, errors, the clock, threads, files and text."""
