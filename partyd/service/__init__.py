"""The daemon: RPC handlers, the mailbox, sessions, policy and the audit log."""
