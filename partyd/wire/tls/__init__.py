"""Checking certificates, so that a fault is named before a handshake fails on it."""
