"""Valuing a state by formula: best estimate, shocks, SCR and own funds."""
