from .column import ArrowColumn

__all__ = ["ArrowColumn"]
