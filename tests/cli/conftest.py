from tests.sweeps.conftest import ellipse_words, ellipses, no_solving, table

__all__ = ["ellipse_words", "ellipses", "no_solving", "table"]
