"""Electrochemical cells that have aged: their population, their DFN, and a model that is small."""
