"""Mortality: tables, a law, and improvement over time."""

from alm.mortality.settings import Mortality

__all__ = ["Mortality"]
