"""Many quilts from many pictures, on any executor, resumably."""

from .running import BatchResult, batch

__all__ = ["BatchResult", "batch"]
