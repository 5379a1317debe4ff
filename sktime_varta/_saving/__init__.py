"""Fitted state to and from plain, versioned data."""
