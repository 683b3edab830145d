"""Checks, warnings, display, array types, and what differs between other libraries' versions."""
