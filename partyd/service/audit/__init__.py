"""The audit log: who asked for what, and what left. It holds no value, ID or label."""

from partyd.service.audit.log import AuditLog, Traffic

__all__ = ["AuditLog", "Traffic"]
