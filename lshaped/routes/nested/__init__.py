"""Multistage problems: each stage is an oracle for the one before, and has cuts for the next."""
