"""Carrying protocol messages between parties: streams, mailboxes and pacing."""
